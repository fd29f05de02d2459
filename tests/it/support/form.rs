//! A form as it was served, and what a browser would send for it.

use super::Shown;

#[derive(Clone)]
pub struct Form {
    pub action: String,
    pub fields: Vec<(String, String)>,
}

fn unescaped(html: &str) -> String {
    [("&#34;", "\""), ("&#39;", "'"), ("&#60;", "<"), ("&#62;", ">"), ("&#38;", "&")]
        .iter()
        .fold(html.to_owned(), |text, (entity, plain)| text.replace(entity, plain))
}

/// An element's tag name and attributes, and the text that follows them.
struct Tag<'a>(&'a str, &'a str);

impl Tag<'_> {
    fn name(&self) -> &str {
        self.0.split(' ').next().unwrap()
    }

    fn get(&self, attribute: &str) -> Option<String> {
        self.0.split_once(&format!(" {attribute}=\""))?.1.split('"').next().map(unescaped)
    }

    fn is(&self, flag: &str) -> bool {
        self.0.split('"').step_by(2).any(|outside| outside.split(' ').any(|word| word == flag))
    }

    fn reads(&self, label: &str) -> bool {
        self.name() == "button"
            && (self.1 == label || self.get("aria-label").as_deref() == Some(label))
    }
}

impl Shown {
    /// The first form with this button, as pressing it would send it.
    #[track_caller]
    pub fn form(&self, button: &str) -> Form {
        let tags: Vec<_> = (self.html.split('<').filter_map(|part| part.split_once('>')))
            .map(|(tag, text)| Tag(tag, text))
            .collect();
        let Some(pressed) = tags.iter().position(|tag| tag.reads(button)) else {
            panic!("no button '{button}' in {}", self.html.split("<main").last().unwrap())
        };
        let start = tags[..pressed].iter().rposition(|tag| tag.name() == "form").unwrap();
        let mut fields = Vec::new();
        for (at, tag) in tags.iter().enumerate().skip(start).take_while(|it| it.1.0 != "/form") {
            let value = match (tag.name(), tag.get("type").as_deref()) {
                ("input", Some("checkbox" | "radio")) => {
                    tag.is("checked").then(|| tag.get("value").unwrap_or("on".into()))
                }
                ("input", _) => {
                    Some(tag.get("value").unwrap_or_default().replace(['\r', '\n'], ""))
                }
                ("textarea", _) => {
                    Some(unescaped(tag.1).replace("\r\n", "\n").replace('\n', "\r\n"))
                }
                ("select", _) => {
                    let mut options = tags[at + 1..].iter().take_while(|it| it.0 != "/select");
                    options.find(|it| it.is("selected")).unwrap_or(&tags[at + 1]).get("value")
                }
                ("button", _) if at == pressed => tag.get("value"),
                _ => None,
            };
            fields.extend(tag.get("name").zip(value));
        }
        let action = self.url.join(&tags[start].get("action").unwrap_or_default()).unwrap();
        Form { action: action[url::Position::BeforePath..].into(), fields }
    }
}

impl Form {
    pub fn with(&self, name: &str, value: &str) -> Self {
        self.with_all(name, &[value])
    }

    /// For checkboxes: these are ticked, and no others.
    pub fn with_all(&self, name: &str, values: &[&str]) -> Self {
        let mut form = self.clone();
        form.fields.retain(|(field, _)| field != name);
        form.fields.extend(values.iter().map(|value| (name.into(), (*value).into())));
        form
    }

    #[track_caller]
    pub fn value(&self, name: &str) -> &str {
        &self.fields.iter().find(|(field, _)| field == name).expect("such a field").1
    }
}
