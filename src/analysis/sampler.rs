//! What the analyses see of a surface: values over a plane.

use crate::error::Result;
pub(crate) use crate::geo::rect::Point;

/// Values over a plane, read by one thread. NaN is no value. The same call gives the same bits.
pub(crate) trait Sampler {
    fn value(&mut self, at: Point) -> Result<f64>;

    /// Sets `out[j * xs.len() + i]` to the value at (`xs[i]`, `ys[j]`), to within rounding.
    fn block(&mut self, xs: &[f64], ys: &[f64], out: &mut [f64]) -> Result<()> {
        for (row, &y) in out.chunks_mut(xs.len()).zip(ys) {
            for (value, &x) in row.iter_mut().zip(xs) {
                *value = self.value([x, y])?;
            }
        }
        Ok(())
    }
}

impl<F: FnMut(Point) -> Result<f64>> Sampler for F {
    fn value(&mut self, at: Point) -> Result<f64> {
        self(at)
    }
}

/// Opens one surface for each thread that works on it.
pub(crate) type Samplers<'a> = dyn Fn() -> Box<dyn Sampler + 'a> + Sync + 'a;

/// The place a fraction `t` of the way. A coordinate that both ends share keeps its bits.
pub(crate) fn between(from: Point, to: Point, t: f64) -> Point {
    [from[0] + t * (to[0] - from[0]), from[1] + t * (to[1] - from[1])]
}

pub(crate) fn distance(a: Point, b: Point) -> f64 {
    (a[0] - b[0]).hypot(a[1] - b[1])
}

/// Bisects for where values end on the way from `inside` to `outside`, to within the fraction
/// `precision`. Gives the fraction of the way and the value there, or `None` if they end at once.
pub(crate) fn last_value(
    sampler: &mut dyn Sampler,
    inside: Point,
    outside: Point,
    precision: f64,
) -> Result<Option<(f64, f64)>> {
    let (mut last, mut reached, mut step) = (None, 0.0, 1.0);
    while step > precision {
        step /= 2.0;
        let value = sampler.value(between(inside, outside, reached + step))?;
        if !value.is_nan() {
            reached += step;
            last = Some((reached, value));
        }
    }
    Ok(last)
}

/// The samplers of a formula.
#[cfg(test)]
pub(crate) fn formula<'a>(f: impl Fn(f64, f64) -> f64 + Copy + Sync + 'a) -> Box<Samplers<'a>> {
    Box::new(move || Box::new(move |[x, y]: Point| Ok(f(x, y))))
}
