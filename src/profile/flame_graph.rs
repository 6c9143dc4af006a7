//! A call tree as SVG. It holds no script: a box's details are its tooltip.

use super::{CallTree, ROOT};

const WIDTH: f64 = 1200.0;
const ROW: usize = 18;
const BASELINE: usize = 13;
const MARGIN: f64 = 3.0;
const LETTER_WIDTH: f64 = 7.3;
const NARROWEST_BOX: f64 = 0.2;
/// From red to yellow, in degrees.
const WARM_HUES: u32 = 55;

pub(super) fn draw(tree: &CallTree) -> String {
    let totals = tree.total_times();
    let share = |node: usize| totals[node].as_secs_f64() / totals[ROOT].as_secs_f64().max(f64::MIN_POSITIVE);
    let is_shown = |node: &usize| *node == ROOT || share(*node) * WIDTH >= NARROWEST_BOX;
    let shown = (0..tree.nodes.len()).filter(is_shown);
    let height = ROW * (1 + shown.clone().map(|node| tree.nodes[node].level).max().unwrap_or(0));
    let mut svg = format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" viewBox=\"0 0 {WIDTH} {height}\" \
         font-family=\"monospace\" font-size=\"12\">\n"
    );
    // Where the next child of each node starts.
    let mut free = vec![0.0; tree.nodes.len()];
    for index in shown {
        let node = &tree.nodes[index];
        let (x, y, width) = (free[node.parent], height - ROW * (node.level + 1), share(index) * WIDTH);
        free[node.parent] += width;
        free[index] = x;
        let calls = if index == ROOT { String::new() } else { format!("{} calls, ", node.calls) };
        let details = format!("{calls}{:.1?}, {:.1}%", totals[index], 100.0 * share(index));
        svg += &draw_box(&node.name, &details, x, y, width);
    }
    svg + "</svg>\n"
}

fn draw_box(name: &str, details: &str, x: f64, y: usize, width: f64) -> String {
    let hue = name.bytes().fold(0u32, |hue, byte| (hue * 31 + u32::from(byte)) % WARM_HUES);
    let label: String = name.chars().take(((width - 2.0 * MARGIN) / LETTER_WIDTH) as usize).collect();
    let (name, label, text_x, text_y) = (escape(name), escape(&label), x + MARGIN, y + BASELINE);
    format!(
        "<g><title>{name}: {details}</title>\
         <rect x=\"{x:.1}\" y=\"{y}\" width=\"{width:.1}\" height=\"{ROW}\" \
         fill=\"hsl({hue},85%,65%)\" stroke=\"white\" stroke-width=\"0.5\"/>\
         <text x=\"{text_x:.1}\" y=\"{text_y}\">{label}</text></g>\n"
    )
}

/// XML has no way to write most control characters, so they are spelt as in a MeTTa string.
fn escape(text: &str) -> String {
    let spell = |letter: char| match letter {
        '&' => "&amp;".into(),
        '<' => "&lt;".into(),
        '>' => "&gt;".into(),
        _ if letter.is_control() || matches!(letter, '\u{fffe}' | '\u{ffff}') => {
            letter.escape_unicode().to_string()
        }
        _ => letter.to_string(),
    };
    text.chars().map(spell).collect()
}
