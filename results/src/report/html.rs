//! Markup in which text can only ever be text.

use std::fmt::{self, Display};

/// A piece of markup. Text gets in through [`text`], which escapes it.
#[derive(Clone, Debug, Default)]
pub(super) struct Html(String);

pub(super) fn text(text: impl Display) -> Html {
    Html(html_escape::encode_quoted_attribute(&text.to_string()).into_owned())
}

/// `tag` is an element's name, and then any attributes, none of which may come from a file.
pub(super) fn element(tag: &str, children: impl IntoIterator<Item = Html>) -> Html {
    let name = tag.split(' ').next().unwrap_or(tag);
    Html(format!("<{tag}>{}</{name}>", join(children)))
}

/// An element that holds only text.
pub(super) fn leaf(tag: &str, content: impl Display) -> Html {
    element(tag, [text(content)])
}

pub(super) fn join(pieces: impl IntoIterator<Item = Html>) -> Html {
    Html(pieces.into_iter().map(|piece| piece.0).collect())
}

/// An image from the plotting library, which escapes its labels itself.
pub(super) fn drawing(svg: String) -> Html {
    Html(svg)
}

pub(super) fn list(items: impl IntoIterator<Item = impl Display>) -> Html {
    element("ul", items.into_iter().map(|item| leaf("li", item)))
}

/// `rows` are lists of `td` elements.
pub(super) fn table(
    header: impl IntoIterator<Item = impl Display>,
    rows: impl IntoIterator<Item = Vec<Html>>,
) -> Html {
    let header = element("tr", header.into_iter().map(|name| leaf("th", name)));
    let rows = rows.into_iter().map(|row| element("tr", row));
    element("div class=\"scroll\"", [element("table", [header].into_iter().chain(rows))])
}

pub(super) fn verdict(verdict: Option<&'static str>) -> Html {
    verdict.map_or(text("none"), |verdict| leaf(&format!("span class=\"{verdict}\""), verdict))
}

/// A whole page, which loads nothing and runs nothing.
pub(super) fn page(title: &str, body: impl IntoIterator<Item = Html>) -> String {
    format!(
        "<!DOCTYPE html>\n<html lang=\"en\"><head><meta charset=\"utf-8\">\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\
         <meta http-equiv=\"Content-Security-Policy\" \
         content=\"default-src 'none'; style-src 'unsafe-inline'\">\
         {}<style>{}</style></head><body>{}{}{}</body></html>\n",
        leaf("title", title),
        include_str!("style.css"),
        leaf("h1", title),
        join(body),
        leaf("p class=\"note\"", concat!("Made by lstmcert ", env!("CARGO_PKG_VERSION"), ".")),
    )
}

impl Display for Html {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.0)
    }
}
