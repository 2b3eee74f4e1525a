//! Starting centres.

mod iod;
pub(crate) mod search;
mod seeding;

#[cfg(feature = "python")]
pub(crate) use iod::Plan as IodPlan;
pub use iod::{Iod, IodOptions, iod};
pub(crate) use seeding::{Seeding, distinct_rows};
pub use seeding::{kmeans_plusplus, random_centers};
