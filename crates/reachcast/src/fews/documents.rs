//! The small documents of the General Adapter: the run file, state descriptions and diagnostics.

use std::path::{Path, PathBuf};

use quick_xml::events::Event;
use quick_xml::{Reader, XmlVersion};
use reachcast_gauges::xml_text;

use crate::{Error, files};

/// The levels of a line of diagnostics.
pub(super) const ERROR: u8 = 1;
pub(super) const WARNING: u8 = 2;
pub(super) const INFO: u8 = 3;

#[derive(Clone, Debug, Default)]
pub(super) struct Element {
    pub name: String,
    pub text: String,
    attributes: Vec<(String, String)>,
}

impl Element {
    pub fn attribute(&self, name: &str) -> Option<&str> {
        let found = self.attributes.iter().find(|(key, _)| key == name);
        found.map(|(_, value)| value.trim())
    }

    /// Its `date` and `time` in ISO 8601, without a zone.
    pub fn time(&self) -> Option<String> {
        Some(format!(
            "{}T{}",
            self.attribute("date")?,
            self.attribute("time")?
        ))
    }
}

/// The elements of a document in order. No name that we need occurs at two depths.
pub(super) struct Document {
    pub path: PathBuf,
    elements: Vec<Element>,
}

impl Document {
    pub fn open(path: &Path, root: &str) -> Result<Self, Error> {
        let text = files::read_text(path)?;
        let mut reader = Reader::from_str(&text);
        reader.config_mut().expand_empty_elements = true;
        let elements = elements(&mut reader).map_err(|cause| {
            let read = text.bytes().take(reader.buffer_position() as usize);
            let line = 1 + read.filter(|byte| *byte == b'\n').count();
            let place = format!("{}, line {line}", path.display());
            Error::data(place, format!("the XML is malformed: {cause}"))
        })?;
        if elements.first().is_none_or(|first| first.name != root) {
            let reason = format!("this is no PI document of Delft-FEWS that begins with <{root}>");
            return Err(Error::data(path.display(), reason));
        }
        let path = path.to_owned();
        Ok(Self { path, elements })
    }

    pub fn all(&self, name: &str) -> impl Iterator<Item = &Element> {
        self.elements.iter().filter(move |it| it.name == name)
    }

    pub fn first(&self, name: &str) -> Option<&Element> {
        self.all(name).next()
    }

    /// The files that the elements of this name give, which may be relative to `folder`.
    pub fn paths(&self, name: &str, folder: &Path) -> Vec<PathBuf> {
        self.all(name)
            .map(|it| folder.join(it.text.trim()))
            .collect()
    }

    /// The value of one of the `properties`, of whatever type.
    pub fn property(&self, key: &str) -> Option<&str> {
        let mut all = self.elements.iter();
        all.find(|it| it.attribute("key") == Some(key))?
            .attribute("value")
    }

    pub fn folder(&self) -> &Path {
        self.path.parent().unwrap_or(Path::new(""))
    }

    pub fn refuse(&self, reason: impl ToString) -> Error {
        Error::data(self.path.display(), reason)
    }
}

fn elements(reader: &mut Reader<&[u8]>) -> Result<Vec<Element>, Box<dyn std::error::Error>> {
    let (mut all, mut open) = (Vec::<Element>::new(), Vec::new());
    loop {
        let text = match reader.read_event()? {
            Event::Start(start) => {
                let mut element = Element::default();
                element.name += start.local_name().as_ref();
                for attribute in start.attributes() {
                    let attribute = attribute?;
                    let value = attribute.normalized_value(XmlVersion::Explicit1_0)?;
                    let key = attribute.key.local_name().as_ref().to_owned();
                    element.attributes.push((key, value.into_owned()));
                }
                open.push(all.len());
                all.push(element);
                continue;
            }
            Event::End(_) => {
                open.pop();
                continue;
            }
            Event::Text(part) => part.xml10_content().into_owned(),
            Event::CData(part) => part.xml10_content().into_owned(),
            Event::GeneralRef(name) => {
                quick_xml::escape::unescape(&format!("&{};", name.xml10_content()))?.into_owned()
            }
            Event::Eof if open.is_empty() => return Ok(all),
            Event::Eof => return Err("it ends inside an element, as if cut off".into()),
            _ => continue,
        };
        open.last()
            .into_iter()
            .for_each(|&at| all[at].text += &text);
    }
}

/// Writes a document of the schema `pi_<schema>.xsd`.
pub(super) fn write(path: &Path, root: &str, schema: &str, lines: &[String]) -> Result<(), Error> {
    let namespace = "http://www.wldelft.nl/fews/PI";
    let lines: String = lines.iter().map(|line| format!("  {line}\n")).collect();
    let text = format!(
        r#"<?xml version="1.0" encoding="UTF-8"?>
<{root} xmlns="{namespace}" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:schemaLocation="{namespace} http://fews.wldelft.nl/schemas/version1.0/pi-schemas/pi_{schema}.xsd" version="1.2">
{lines}</{root}>
"#
    );
    files::write_text(with_folder(path)?, &text)
}

pub(super) fn write_diagnostics(path: &Path, lines: &[(u8, String)]) -> Result<(), Error> {
    let line = |(level, text): &(u8, String)| {
        format!(
            r#"<line level="{level}" description="{}"/>"#,
            xml_text(text)
        )
    };
    write(
        path,
        "Diag",
        "diag",
        &lines.iter().map(line).collect::<Vec<_>>(),
    )
}

/// Makes the folder of a file that is to be written: FEWS makes only those that it writes in itself.
pub(super) fn with_folder(path: &Path) -> Result<&Path, Error> {
    let made = path.parent().map_or(Ok(()), std::fs::create_dir_all);
    made.map(|()| path).map_err(|cause| Error::io(path, cause))
}
