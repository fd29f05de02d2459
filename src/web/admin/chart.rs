//! A bar for each day, in an SVG box of 300 by 80.

use crate::installation::reports::Series;
use crate::platform::format;
use crate::platform::money::Currency;

pub struct Chart {
    pub title: &'static str,
    pub unit: &'static str,
    pub total: String,
    pub bars: Vec<Bar>,
}

pub struct Bar {
    pub x: i64,
    pub height: i128,
    pub empty: bool,
    pub label: String,
}

impl Chart {
    pub fn counting(title: &'static str, series: &Series) -> Self {
        Self::new(title, "", series, format::grouped)
    }

    pub fn of_money(title: &'static str, currency: Currency, series: &Series) -> Self {
        let unit = if currency == Currency::SAT { "sats" } else { currency.as_str() };
        Self::new(title, unit, series, |value| format::number(value, currency))
    }

    fn new(
        title: &'static str,
        unit: &'static str,
        series: &Series,
        text: impl Fn(i64) -> String,
    ) -> Self {
        let values = series.iter().map(|(_, value)| *value);
        let highest = i128::from(values.clone().max().unwrap_or(0).max(1));
        let bars = series.iter().zip(0..).map(|(&(day, value), index)| Bar {
            x: index * 10 + 1,
            height: (i128::from(value) * 80 / highest).max(2),
            empty: value == 0,
            label: format!("{}: {} {unit}", day.date(), text(value)),
        });
        Self { title, unit, total: text(values.fold(0, i64::saturating_add)), bars: bars.collect() }
    }
}
