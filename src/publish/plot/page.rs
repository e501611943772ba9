//! A report as one HTML page that needs nothing from outside. Every method takes plain text and escapes it.

use crate::publish::markup::escaped;

const STYLE: &str = "\
body{font:16px/1.5 system-ui,sans-serif;color:#1b1f24;max-width:1140px;margin:2rem auto;padding:0 1rem}\
h2{margin-top:2.2rem;border-bottom:1px solid #ccd}p{max-width:75ch}\
.notice{background:#fff3cd;border-left:5px solid #c80;padding:.6rem 1rem;max-width:none}\
.figures{display:grid;grid-template-columns:repeat(auto-fill,minmax(min(480px,100%),1fr));gap:1rem}\
figure{margin:0;break-inside:avoid}figure svg{width:100%;height:auto}\
figcaption{font-size:.88rem;color:#444;padding:0 1rem}\
table{border-collapse:collapse;margin:1rem 0;font-variant-numeric:tabular-nums}\
th,td{padding:.2rem .8rem;border-bottom:1px solid #dde;text-align:left}\
th{background:#f3f4f8}.number{text-align:right}";

pub(crate) struct Page(String);

pub(crate) struct Figure {
    pub(super) svg: String,
    /// Plain text.
    pub(super) caption: String,
}

impl Page {
    pub(crate) fn new(title: &str) -> Self {
        let title = escaped(title);
        Self(format!(
            "<!doctype html>\n<html lang=\"en-GB\"><head><meta charset=\"utf-8\">\
             <meta name=\"viewport\" content=\"width=device-width\">\
             <link rel=\"icon\" href=\"data:,\"><title>{title}</title><style>{STYLE}</style></head>\
             <body><h1>{title}</h1>\n"
        ))
    }

    fn element(&mut self, open: &str, close: &str, text: &str) -> &mut Self {
        self.0 += &format!("<{open}>{}</{close}>\n", escaped(text));
        self
    }

    pub(crate) fn heading(&mut self, text: &str) -> &mut Self {
        self.element("h2", "h2", text)
    }

    pub(crate) fn paragraph(&mut self, text: &str) -> &mut Self {
        self.element("p", "p", text)
    }

    pub(crate) fn notice(&mut self, text: &str) -> &mut Self {
        self.element("p class=\"notice\"", "p", text)
    }

    pub(crate) fn figures(&mut self, figures: impl IntoIterator<Item = Figure>) -> &mut Self {
        self.0 += "<div class=\"figures\">";
        for Figure { svg, caption } in figures {
            self.0 += &format!("<figure>{svg}<figcaption>{}</figcaption></figure>", escaped(&caption));
        }
        self.0 += "</div>\n";
        self
    }

    /// Columns that hold a number in every row are set to the right.
    pub(crate) fn table<const N: usize>(
        &mut self,
        header: [&str; N],
        rows: impl IntoIterator<Item = [String; N]>,
    ) -> &mut Self {
        let rows: Vec<[String; N]> = rows.into_iter().collect();
        let is_numeric = |column: usize| rows.iter().all(|row| starts_like_a_number(&row[column]));
        let classes: [&str; N] =
            std::array::from_fn(|column| if is_numeric(column) { " class=\"number\"" } else { "" });
        let line = |tag: &str, cells: [&str; N]| {
            let cells =
                cells.iter().zip(classes).map(|(cell, class)| format!("<{tag}{class}>{}</{tag}>", escaped(cell)));
            format!("<tr>{}</tr>\n", cells.collect::<String>())
        };
        let body: String = rows.iter().map(|row| line("td", row.each_ref().map(String::as_str))).collect();
        self.0 += &format!("<table>{}{body}</table>\n", line("th", header));
        self
    }

    pub(crate) fn finish(self) -> String {
        format!("{}<p><small>Made by trunkwatch {}.</small></p></body></html>\n", self.0, env!("CARGO_PKG_VERSION"))
    }
}

fn starts_like_a_number(cell: &str) -> bool {
    cell.starts_with(|first: char| first.is_ascii_digit() || "-<£".contains(first))
}
