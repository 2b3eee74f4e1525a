//! What each further cluster is worth, for choosing their number.

use super::mixture::{Component, MAX_EVIDENCE};
use super::moves::Aim;
use super::{Search, State};
use crate::error::Result;
use crate::kernel::{Real, squared_distance};
use crate::runtime::Stage;

impl<T: Real> Search<'_, T> {
    /// A score for each number of clusters from 1 to `most`: the evidence over one cluster fewer,
    /// less what the new cluster must earn, summed along the way and divided by the rows.
    pub fn scores(&self, most: usize) -> Result<Vec<f64>> {
        /// A cluster must do better than this many rows could at best...
        const LEAST_ROWS: f64 = 6.0;
        /// ...and better than this share of all rows could.
        const LEAST_SHARE: f64 = 0.004;
        let (n_rows, size) =
            (self.sample.panel.n_rows() as f64, self.sample.panel.n_features() as f64);
        let price = MAX_EVIDENCE * (LEAST_ROWS + LEAST_SHARE * n_rows) + size;
        let mut state = self.settle(self.root.clone(), 6)?;
        let (mut scores, mut evidence) = (vec![0.0], 0.0);
        for count in 2..=most {
            self.context.report(Stage::Start, count - 1, most);
            let next = self.trade(
                self.grow(&state, 1, Aim::Grow, self.seed.child(count))?,
                self.seed.child(most + count),
            )?;
            let next = self.settle(next.mixture, 6)?;
            evidence += self.evidence(&next, &state) - price;
            state = next;
            scores.push((evidence - self.overlap(&state)?) / n_rows);
        }
        self.context.report(Stage::Start, most, most);
        Ok(scores)
    }

    /// A charge for rows near the border of two components. Halves of one long cluster fit it
    /// better than the whole does, but have no gap between them.
    fn overlap(&self, state: &State<T>) -> Result<f64> {
        const NATS: f64 = 6.0;
        let (components, rows) = (&state.mixture.components, self.sample.table.view());
        let charges = self.context.map(
            rows.rows.values().chunks(256 * rows.rows.n_features()).enumerate(),
            |(task, chunk)| {
                let each = chunk.chunks(rows.rows.n_features()).enumerate().map(|(offset, row)| {
                    let at = 256 * task + offset;
                    let own = &components[state.explanation.owners[at] as usize].center;
                    let to_own = squared_distance(row, own);
                    // 0 on the plane midway between two centres, and 1 level with either.
                    let margin = |other: &Component<T>| {
                        ((squared_distance(row, &other.center) - to_own)
                            / squared_distance(own, &other.center))
                        .abs()
                    };
                    let least = components.iter().map(margin).fold(1.0, f64::min);
                    rows.weight(at) * (1.0 - 2.0 * least).max(0.0)
                });
                Ok(each.sum::<f64>())
            },
        )?;
        Ok(NATS * charges.iter().sum::<f64>())
    }
}
