//! Two kinds of plot, as SVG text.

use crate::report::Cell;

/// Distinct to colour-blind readers too.
const COLOURS: [&str; 6] = ["#0072b2", "#e69f00", "#999999", "#009e73", "#cc79a7", "#d55e00"];
const WIDTH: f64 = 720.0;
/// Below the title and the legend.
const TOP: f64 = 64.0;

pub struct BarGroup {
    label: String,
    /// A value and its caption for each series.
    bars: Vec<(f64, String)>,
}

impl BarGroup {
    /// Queries a second, from the microseconds that one takes.
    pub fn of_rates(label: &str, microseconds: &[f64]) -> BarGroup {
        let bar = |time: &f64| (1.0 / time, format!("{}k", Cell::Number(1e3 / time)));
        BarGroup { label: label.to_owned(), bars: microseconds.iter().map(bar).collect() }
    }
}

pub struct Series {
    pub name: String,
    pub points: Vec<(f64, f64)>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Marks {
    /// Joined points, over a linear x axis.
    Lines,
    /// Small dots, over a logarithmic x axis.
    Dots,
}

/// Horizontal bars from zero. The longest of each group spans the plot.
pub fn bars(title: &str, series: &[&str], groups: &[BarGroup]) -> String {
    const LEFT: f64 = 170.0;
    const BAR: f64 = 13.0;
    let pitch = BAR * series.len() as f64 + 11.0;
    let mut svg = Svg::new(title, series, TOP + pitch * groups.len() as f64 + 6.0);
    for (place, group) in groups.iter().enumerate() {
        let top = TOP + pitch * place as f64;
        svg.text(LEFT - 10.0, top + pitch / 2.0 - 2.0, "end", &group.label);
        let longest = group.bars.iter().map(|bar| bar.0).fold(0.0, f64::max);
        for (series, (value, caption)) in group.bars.iter().enumerate() {
            let (y, length) = (top + BAR * series as f64, value / longest * (WIDTH - LEFT - 70.0));
            svg.rectangle((LEFT, y), (length, BAR - 1.0), colour(series));
            svg.text(LEFT + length + 5.0, y + BAR - 2.5, "start", caption);
        }
    }
    svg.finish()
}

/// Points over a logarithmic y axis. Those that a logarithmic axis cannot show are left out.
pub fn points(title: &str, [x_label, y_label]: [&str; 2], marks: Marks, series: &[Series]) -> String {
    const LEFT: f64 = 80.0;
    const BOTTOM: f64 = 380.0;
    let shown = |series: &Series| -> Vec<(f64, f64)> {
        series.points.iter().copied().filter(|&(x, y)| x > 0.0 && y > 0.0).collect()
    };
    let (xs, ys): (Vec<f64>, Vec<f64>) = series.iter().flat_map(shown).unzip();
    let x_axis = if marks == Marks::Dots { Axis::logarithmic(&xs) } else { Axis::linear(&xs) };
    let y_axis = Axis::logarithmic(&ys);
    let right = WIDTH - 30.0;
    let x_of = |x| LEFT + x_axis.fraction(x) * (right - LEFT);
    let y_of = |y| BOTTOM - y_axis.fraction(y) * (BOTTOM - TOP);

    let names: Vec<&str> = series.iter().map(|series| series.name.as_str()).collect();
    let mut svg = Svg::new(title, &names, BOTTOM + 50.0);
    for &tick in &x_axis.ticks {
        svg.line((x_of(tick), TOP), (x_of(tick), BOTTOM), "#e4e4e4");
        svg.text(x_of(tick), BOTTOM + 17.0, "middle", &tick_label(tick));
    }
    for &tick in &y_axis.ticks {
        svg.line((LEFT, y_of(tick)), (right, y_of(tick)), "#e4e4e4");
        svg.text(LEFT - 7.0, y_of(tick) + 4.0, "end", &tick_label(tick));
    }
    svg.text((LEFT + right) / 2.0, BOTTOM + 38.0, "middle", x_label);
    svg.element("<g transform='rotate(-90)'>".to_owned());
    svg.text(-(TOP + BOTTOM) / 2.0, 20.0, "middle", y_label);
    svg.element("</g>".to_owned());

    let (radius, opacity) = if marks == Marks::Dots { (1.6, 0.5) } else { (3.5, 1.0) };
    for (place, series) in series.iter().enumerate() {
        let spots: Vec<(f64, f64)> = shown(series).into_iter().map(|(x, y)| (x_of(x), y_of(y))).collect();
        for pair in spots.windows(2).filter(|_| marks == Marks::Lines) {
            svg.line(pair[0], pair[1], colour(place));
        }
        svg.element(format!("<g fill='{}' fill-opacity='{opacity}'>", colour(place)));
        for (x, y) in spots {
            svg.element(format!("<circle cx='{x:.1}' cy='{y:.1}' r='{radius}'/>"));
        }
        svg.element("</g>".to_owned());
    }
    svg.finish()
}

fn colour(series: usize) -> &'static str {
    COLOURS[series % COLOURS.len()]
}

fn tick_label(value: f64) -> String {
    let text = Cell::Number(value).to_string();
    if text.contains('.') { text.trim_end_matches('0').trim_end_matches('.').to_owned() } else { text }
}

struct Axis {
    /// Ascending, from one end of the axis to the other.
    ticks: Vec<f64>,
    scale: fn(f64) -> f64,
}

impl Axis {
    /// With a tick at each distinct value.
    fn linear(values: &[f64]) -> Axis {
        let mut ticks = values.to_vec();
        ticks.sort_by(f64::total_cmp);
        ticks.dedup();
        Axis { ticks, scale: |value| value }
    }

    fn logarithmic(values: &[f64]) -> Axis {
        let exponent =
            |pick: fn(f64, f64) -> f64| values.iter().copied().reduce(pick).map_or(0.0, f64::log10);
        let (low, high) = (exponent(f64::min).floor() as i32, exponent(f64::max).floor() as i32 + 1);
        Axis { ticks: (low..=high).map(|exponent| 10f64.powi(exponent)).collect(), scale: f64::log10 }
    }

    fn fraction(&self, value: f64) -> f64 {
        let scale = self.scale;
        match self.ticks[..] {
            [low, .., high] => (scale(value) - scale(low)) / (scale(high) - scale(low)),
            _ => 0.5,
        }
    }
}

struct Svg(Vec<String>);

impl Svg {
    fn new(title: &str, legend: &[&str], height: f64) -> Svg {
        let mut svg = Svg(vec![format!(
            "<svg xmlns='http://www.w3.org/2000/svg' width='{WIDTH}' height='{height}' \
             viewBox='0 0 {WIDTH} {height}' font-family='sans-serif' font-size='12' fill='#222'>"
        )]);
        // Its own background keeps the text legible on a dark page.
        svg.rectangle((0.0, 0.0), (WIDTH, height), "#fff");
        svg.element(format!(
            "<text x='16' y='24' font-size='14' font-weight='bold'>{}</text>",
            escape(title)
        ));
        let mut x = 16.0;
        for (place, name) in legend.iter().enumerate() {
            svg.rectangle((x, 37.0), (11.0, 11.0), colour(place));
            svg.text(x + 16.0, 47.0, "start", name);
            x += 36.0 + 7.0 * name.chars().count() as f64;
        }
        svg
    }

    fn element(&mut self, element: String) {
        self.0.push(element);
    }

    fn text(&mut self, x: f64, y: f64, anchor: &str, text: &str) {
        self.element(format!("<text x='{x:.1}' y='{y:.1}' text-anchor='{anchor}'>{}</text>", escape(text)));
    }

    fn rectangle(&mut self, (x, y): (f64, f64), (width, height): (f64, f64), fill: &str) {
        self.element(format!(
            "<rect x='{x:.1}' y='{y:.1}' width='{width:.1}' height='{height:.1}' fill='{fill}'/>"
        ));
    }

    fn line(&mut self, (x1, y1): (f64, f64), (x2, y2): (f64, f64), stroke: &str) {
        self.element(format!("<path d='M{x1:.1} {y1:.1}L{x2:.1} {y2:.1}' stroke='{stroke}'/>"));
    }

    fn finish(self) -> String {
        self.0.join("\n") + "\n</svg>\n"
    }
}

fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_stay_text_and_zeros_are_left_out() {
        let series = [Series { name: "a<b&c".into(), points: vec![(0.0, 1.0), (10.0, 5.0)] }];
        let svg = points("title", ["x", "y"], Marks::Dots, &series);
        assert!(svg.contains(">a&lt;b&amp;c<") && !svg.contains("NaN") && !svg.contains("inf"));
        assert_eq!(svg.matches("<circle").count(), 1);
    }
}
