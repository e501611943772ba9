//! How the configuration and its sections are declared and read.

use std::fmt;

use serde::{
    Deserialize, Deserializer,
    de::{Error, MapAccess, Visitor},
};

use super::Config;
use crate::model::hazards::HazardKind;

/// Declares a section: unknown keys are refused, and a key that is left out takes the default beside it.
macro_rules! section {
    ($name:ident { $($(#[$attribute:meta])* $key:ident: $type:ty = $default:expr),* $(,)? }) => {
        #[derive(Clone, Debug, PartialEq, Deserialize)]
        #[serde(default, deny_unknown_fields)]
        pub(crate) struct $name {
            $($(#[$attribute])* pub $key: $type),*
        }

        impl Default for $name {
            fn default() -> Self {
                Self { $($key: $default),* }
            }
        }
    };
}

/// Declares `Config`, which has these sections and one for each hazard.
macro_rules! sections {
    ($($name:ident: $type:ty,)*) => {
        #[derive(Clone, Debug, Default, PartialEq)]
        pub(crate) struct Config {
            $(pub $name: $type,)*
            pub hazards: Hazards,
        }

        impl Config {
            const OWN_SECTIONS: &[&str] = &[$(stringify!($name),)*];

            /// Takes the next value of `sections` as the section with this name.
            fn read_section<'de, M: serde::de::MapAccess<'de>>(
                &mut self,
                SectionName(name): SectionName,
                sections: &mut M,
            ) -> Result<(), M::Error> {
                $(if name == stringify!($name) {
                    self.$name = sections.next_value()?;
                })*
                match HazardKind::ALL.iter().find(|kind| kind.name() == name) {
                    Some(&kind) => self.hazards.read_section(kind, sections),
                    None => Ok(()),
                }
            }
        }
    };
}

pub(super) use section;
pub(super) use sections;

/// The name of a section that exists. It is checked as it is read, so that a mistake is placed on its own line.
pub(super) struct SectionName(pub &'static str);

impl SectionName {
    fn all() -> impl Iterator<Item = &'static str> {
        Config::OWN_SECTIONS.iter().copied().chain(HazardKind::ALL.iter().map(|kind| kind.name()))
    }
}

impl<'de> Deserialize<'de> for SectionName {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let given = String::deserialize(deserializer)?;
        Self::all().find(|name| *name == given).map(Self).ok_or_else(|| {
            let known: Vec<String> = Self::all().map(|name| format!("`{name}`")).collect();
            D::Error::custom(format!("unknown field `{given}`, expected one of {}", known.join(", ")))
        })
    }
}

// Serde's `flatten` could bring in the hazards' sections, but it accepts unknown keys and loses the line of a mistake.
impl<'de> Deserialize<'de> for Config {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Config::default())
    }
}

impl<'de> Visitor<'de> for Config {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("sections of settings")
    }

    fn visit_map<M: MapAccess<'de>>(mut self, mut sections: M) -> Result<Self, M::Error> {
        while let Some(name) = sections.next_key()? {
            self.read_section(name, &mut sections)?;
        }
        Ok(self)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_hazard_has_the_name_of_another_section() {
        let names: std::collections::BTreeSet<_> = SectionName::all().collect();
        assert_eq!(names.len(), SectionName::all().count());
    }

    #[test]
    fn a_mistake_in_or_of_a_hazards_section_is_placed() {
        for (text, wrong) in [("[http]\n[wnd]\n", "wnd"), ("[soaking]\nambre = 2\n", "ambre")] {
            let error = toml::from_str::<Config>(text).unwrap_err();
            assert!(error.message().starts_with(&format!("unknown field `{wrong}`")), "{error}");
            assert_eq!(&text[error.span().unwrap()], wrong);
        }
    }

    #[test]
    fn a_hazard_refuses_its_own_bad_settings() {
        let config: Config = toml::from_str("mqtt.url = 'mqtt://127.0.0.1'\nsoaking.amber_after_h = 0").unwrap();
        assert!(config.validate().unwrap_err().to_string().ends_with("soaking.amber_after_h: it must be 1 or more"));
    }
}
