use serde::Deserialize;

use crate::Object;

/// So small that a server's own figures, which follow the gateway's, seldom have to move.
const STEP: f64 = 1.0 / 1024.0;

#[derive(Clone, Debug, PartialEq, Deserialize)]
pub struct Progress {
    pub progress: f64,
    pub total: Option<f64>,
    pub message: Option<String>,
}

/// Keeps one call's progress rising, though the gateway and each round at the server count from zero.
#[derive(Clone, Default)]
pub(super) struct Rising {
    last: Option<f64>,
    /// What is added to the figures of the present round; `None` until its first.
    offset: Option<f64>,
}

impl Rising {
    pub fn beat(&mut self) -> f64 {
        self.offset = None;
        *self.last.insert(self.last.unwrap_or(0.0) + STEP)
    }

    pub fn new_round(&mut self) {
        self.offset = None;
    }

    pub fn shift(&mut self, params: &mut Object) {
        let number = |params: &Object, key| params.get(key)?.decode::<f64>().ok();
        let Some(value) = number(params, "progress") else { return };
        let behind = self.last.filter(|last| value <= *last).map(|last| last + STEP - value);
        let offset = *self.offset.get_or_insert(behind.unwrap_or(0.0));
        self.last = Some(self.last.unwrap_or(f64::MIN).max(value + offset));
        if offset > 0.0 {
            params.set("progress", value + offset);
            if let Some(total) = number(params, "total") {
                params.set("total", total + offset);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn shifted(rising: &mut Rising, value: u64) -> f64 {
        let mut params = Object::new().with("progress", value);
        rising.shift(&mut params);
        params.get("progress").unwrap().decode().unwrap()
    }

    #[test]
    fn a_servers_figures_pass_unchanged_where_they_already_rise() {
        let mut rising = Rising::default();
        rising.beat();
        assert_eq!([1, 2].map(|value| shifted(&mut rising, value)), [1.0, 2.0]);
    }

    #[test]
    fn figures_rise_across_holds_and_rounds() {
        let mut rising = Rising::default();
        let mut seen = vec![rising.beat(), rising.beat(), shifted(&mut rising, 0), shifted(&mut rising, 50)];
        rising.new_round();
        seen.extend([
            shifted(&mut rising, 0),
            shifted(&mut rising, 1),
            rising.beat(),
            shifted(&mut rising, 1),
        ]);
        assert!(seen.is_sorted_by(|earlier, later| earlier < later), "{seen:?}");
    }
}
