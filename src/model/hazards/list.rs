//! What follows from the list of hazards.

/// Makes `HazardKind`, which names each hazard, and `Hazards`, which holds each with its settings.
macro_rules! hazards {
    ($($(#[$only_if:meta])? $name:ident :: $type:ident,)*) => {
        /// A hazard other than rain.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
        pub(crate) enum HazardKind {
            $($(#[$only_if])? $type,)*
        }

        impl HazardKind {
            pub(crate) const ALL: &[Self] = &[$($(#[$only_if])? Self::$type,)*];

            pub(crate) fn name(self) -> &'static str {
                match self {
                    $($(#[$only_if])? Self::$type => stringify!($name),)*
                }
            }

            pub(crate) fn rests_on(self) -> &'static str {
                match self {
                    $($(#[$only_if])? Self::$type => $name::RESTS_ON,)*
                }
            }

            /// The metric that shows its [`Condition::value`].
            pub(crate) fn metric(self) -> Metric {
                match self {
                    $($(#[$only_if])? Self::$type => $name::METRIC,)*
                }
            }
        }

        /// Every hazard, as it is configured.
        #[derive(Clone, Debug, Default, PartialEq)]
        pub(crate) struct Hazards {
            $($(#[$only_if])? $name: $name::$type,)*
        }

        impl Hazards {
            pub(crate) fn each(&self) -> impl Iterator<Item = (HazardKind, &dyn Hazard)> {
                [$($(#[$only_if])? (HazardKind::$type, &self.$name as &dyn Hazard),)*].into_iter()
            }

            /// Takes the next value of `sections` as the settings of one hazard.
            pub(crate) fn read_section<'de, M: serde::de::MapAccess<'de>>(
                &mut self,
                kind: HazardKind,
                sections: &mut M,
            ) -> Result<(), M::Error> {
                match kind {
                    $($(#[$only_if])? HazardKind::$type => self.$name = sections.next_value()?,)*
                }
                Ok(())
            }
        }
    };
}

pub(super) use hazards;
