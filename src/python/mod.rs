//! The private module `odclust._core`. The package in `python/odclust` is its only caller, and
//! has already turned arguments into plain numbers and C-ordered arrays.

mod arrays;
mod call;
mod exact;
mod fit;
mod model;
mod options;
mod remote;
mod shutdown;
mod stream;
mod table;

use pyo3::prelude::*;

#[pymodule]
fn _core(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<model::PyModel>()?;
    module.add_class::<options::PyOptions>()?;
    module.add_class::<stream::PyStream>()?;
    arrays::load_numpy(module.py());
    call::register(module)?;
    exact::register(module)?;
    fit::register(module)?;
    remote::register(module)?;
    shutdown::register(module)?;
    table::register(module)?;
    Ok(())
}
