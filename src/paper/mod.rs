//! The algorithms of Jana, Fan and Kulkarni, and the baselines that they compare with.

mod center_rule;
mod cod;
mod distances;
mod hdp;
mod iod;
mod seeding;
mod trimmed_mean;

pub(crate) use center_rule::CenterRule;
pub(crate) use cod::Cod;
pub use distances::{ordered_distances, pairwise_distances};
pub(crate) use distances::{ordered_squared_distances, plain_radius};
pub(crate) use hdp::{Balls, tightest_ball};
pub use hdp::{HighDensityPoint, high_density_point};
pub(crate) use iod::Plan as IodPlan;
pub use iod::{Iod, IodOptions, iod};
pub(crate) use seeding::Seeding;
pub use seeding::{kmeans_plusplus, random_centers};
pub(crate) use trimmed_mean::Trim;
pub use trimmed_mean::{TrimMethod, trimmed_mean};
