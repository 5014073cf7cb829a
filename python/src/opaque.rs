//! A function that cannot be traced, and is called.

use halpern::{BlackBox, Error};
use numpy::ToPyArray;
use pyo3::prelude::*;

use crate::raised::Raised;
use crate::tape::{Indices, Reals};

pub struct Opaque {
    /// From (x, θ) to the values.
    pub call: Py<PyAny>,
    /// From (x, θ) to the rows, columns and values of the Jacobian's entries.
    pub jacobian: Option<Py<PyAny>>,
    /// From (x, θ, v) to the Jacobian times v.
    pub product: Option<Py<PyAny>>,
    pub pattern: Option<Vec<(usize, usize)>>,
}

impl Opaque {
    /// `count` values, which are NaN after an exception.
    pub fn values(&self, raised: &Raised, x: &[f64], theta: &[f64], count: usize) -> Vec<f64> {
        let values = raised.guard(|py| {
            let values = self.call.bind(py).call1((x.to_pyarray(py), theta.to_pyarray(py)))?;
            Ok(values.extract::<Reals>()?.as_slice()?.to_vec())
        });
        values.filter(|values| values.len() == count).unwrap_or_else(|| vec![f64::NAN; count])
    }

    /// The operator in the leading n of `dim` variables, with zeros after its own `outputs`.
    pub fn operator<'a>(
        &'a self,
        raised: &'a Raised,
        theta: &'a [f64],
        (n, outputs): (usize, usize),
    ) -> Result<BlackBox<'a>, Error> {
        let operator = BlackBox::new(n.max(outputs), move |x, f| {
            f[..outputs].copy_from_slice(&self.values(raised, &x[..n], theta, outputs));
        });
        if let Some(product) = &self.product {
            return Ok(operator.product(move |x, v, out| {
                raised.guard(|py| {
                    let [x, theta, v] = [&x[..n], theta, &v[..n]].map(|part| part.to_pyarray(py));
                    let found = product.bind(py).call1((x, theta, v))?.extract::<Reals>()?;
                    out.iter_mut().zip(found.as_slice()?).for_each(|(out, found)| *out = *found);
                    Ok(())
                });
            }));
        }
        let Some(jacobian) = &self.jacobian else {
            return match &self.pattern {
                Some(pattern) => operator.sparsity(pattern),
                None => Ok(operator),
            };
        };
        Ok(operator.sparse_jacobian(move |x, entries| {
            raised.guard(|py| {
                let found =
                    jacobian.bind(py).call1((x[..n].to_pyarray(py), theta.to_pyarray(py)))?;
                let (rows, columns, values) = found.extract::<(Indices, Indices, Reals)>()?;
                let places = rows.as_slice()?.iter().zip(columns.as_slice()?);
                entries.extend(places.zip(values.as_slice()?).map(|((&i, &j), &a)| (i, j, a)));
                Ok(())
            });
        }))
    }

    /// The operator in n variables and the parameters after them.
    pub fn in_both<'a>(&'a self, raised: &'a Raised, n: usize, parameters: usize) -> BlackBox<'a> {
        BlackBox::new(n + parameters, move |z, f| {
            f[..n].copy_from_slice(&self.values(raised, &z[..n], &z[n..], n));
        })
    }
}
