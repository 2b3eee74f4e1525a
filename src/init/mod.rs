//! Starting centres.

mod distinct;
mod iod;
mod seeding;

pub(crate) use distinct::{check_distinct, distinct_rows};
#[cfg(feature = "python")]
pub(crate) use iod::Plan as IodPlan;
pub use iod::{Iod, IodOptions, iod};
pub(crate) use seeding::Seeding;
pub use seeding::{kmeans_plusplus, random_centers};
