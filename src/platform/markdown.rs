//! A seller's Markdown as HTML that runs nothing and loads nothing.

use pulldown_cmark::{Event, HeadingLevel, LinkType, Options, Parser, Tag, TagEnd, html};

use crate::platform::input::clip;

fn is_safe(kind: LinkType, url: &str) -> bool {
    kind == LinkType::Email
        || url::Url::parse(url).is_ok_and(|it| matches!(it.scheme(), "http" | "https" | "mailto"))
}

/// Raw HTML stays text, and a picture becomes a link. Headings rank below those of a page.
pub fn to_html(markdown: &str) -> String {
    render(markdown, &Event::SoftBreak)
}

/// Keeps line breaks, so that plain text looks as it was typed.
pub fn description(markdown: &str) -> String {
    render(markdown, &Event::HardBreak)
}

/// The first paragraph as one line of plain text.
pub fn summary(markdown: &str) -> String {
    let mut is_heading = false;
    let events = Parser::new_ext(markdown, Options::ENABLE_STRIKETHROUGH)
        .filter(|event| {
            is_heading = matches!(event, Event::Start(Tag::Heading { .. }))
                || (is_heading && !matches!(event, Event::End(TagEnd::Heading(_))));
            !is_heading
        })
        .take_while(|event| !matches!(event, Event::End(TagEnd::Paragraph | TagEnd::HtmlBlock)));
    let text: String = events
        .map(|event| match event {
            Event::Text(text) | Event::Code(text) | Event::Html(text) | Event::InlineHtml(text) => {
                text.into_string()
            }
            Event::SoftBreak | Event::HardBreak | Event::End(TagEnd::Item) => " ".into(),
            _ => String::new(),
        })
        .collect();
    clip(&text, 300)
}

fn render(markdown: &str, line_end: &Event<'static>) -> String {
    let mut are_links = Vec::new();
    let lines = Parser::new_ext(markdown, Options::ENABLE_STRIKETHROUGH).flat_map(|event| {
        let ends_line = matches!(&event, Event::Html(text) if text.ends_with('\n'));
        [event].into_iter().chain(ends_line.then_some(Event::SoftBreak))
    });
    let events = lines.filter_map(|event| {
        Some(match event {
            Event::SoftBreak => line_end.clone(),
            Event::Html(text) | Event::InlineHtml(text) => Event::Text(text),
            Event::Start(Tag::HtmlBlock) => Event::Start(Tag::Paragraph),
            Event::End(TagEnd::HtmlBlock) => Event::End(TagEnd::Paragraph),
            Event::Start(Tag::Heading { id, classes, attrs, .. }) => {
                Event::Start(Tag::Heading { level: HeadingLevel::H3, id, classes, attrs })
            }
            Event::End(TagEnd::Heading(_)) => Event::End(TagEnd::Heading(HeadingLevel::H3)),
            Event::Start(
                Tag::Link { link_type, dest_url, title, id }
                | Tag::Image { link_type, dest_url, title, id },
            ) => {
                let is_link = is_safe(link_type, &dest_url) && !are_links.contains(&true);
                are_links.push(is_link);
                is_link.then_some(Event::Start(Tag::Link { link_type, dest_url, title, id }))?
            }
            Event::End(TagEnd::Link | TagEnd::Image) => {
                are_links.pop()?.then_some(Event::End(TagEnd::Link))?
            }
            other => other,
        })
    });
    let mut text = String::new();
    html::push_html(&mut text, events);
    text
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    const PIECES: &str = "(<script>|<img src=x onerror=y>|<!--|\\[a\\]|!\\[|\\]|\\(javascript:x\\)|\
        \\(https://a.example\\)|<JAVASCRIPT:x>|: data:x|\
        \\( &#106;avascript:x\\)|```|\"|# |\\*|\n| ){0,12}";
    const TAGS: &str = "p a h3 em strong del code pre ul ol li blockquote hr br";

    #[test]
    fn markdown_is_formatted_and_html_is_text() {
        assert_eq!(
            to_html("# New\n**a** <b>b</b> [c](https://c.example) [d](javascript:d)"),
            "<h3>New</h3>\n<p><strong>a</strong> &lt;b&gt;b&lt;/b&gt; \
             <a href=\"https://c.example\">c</a> d</p>\n"
        );
    }

    proptest! {
        #![proptest_config(crate::platform::seeded())]

        #[test]
        fn only_known_tags_and_safe_links_come_out(markdown in PIECES) {
            for tag in description(&markdown).split('<').skip(1) {
                let name = tag.trim_start_matches('/').split([' ', '>']).next().unwrap();
                prop_assert!(TAGS.split(' ').any(|known| known == name), "{tag}");
                prop_assert!(!tag.starts_with("a ") || tag.starts_with("a href=\"https://"));
            }
        }
    }
}
