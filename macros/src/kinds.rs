//! The table of attributes: the signature that each asks for and the trait that it implements.

/// The type of an argument that the library supplies.
#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    Index,
    Input,
    Output,
}

impl Role {
    /// The type as written, where `number` names the number type.
    pub fn spelling(self, number: &str) -> String {
        match self {
            Self::Index => "usize".to_owned(),
            Self::Input => format!("&[{number}]"),
            Self::Output => format!("&mut [{number}]"),
        }
    }
}

/// One attribute.
pub struct Kind {
    pub attribute: &'static str,
    pub trait_name: &'static str,
    pub method: &'static str,
    /// The arguments of the trait's method, which the function must start with.
    pub arguments: &'static [(&'static str, Role)],
    pub returns_number: bool,
}

impl Kind {
    /// A correct signature, for error messages.
    pub fn usage(&self) -> String {
        let arguments: String = self
            .arguments
            .iter()
            .map(|(name, role)| format!("{name}: {}, ", role.spelling("D")))
            .collect();
        let result = if self.returns_number { " -> D" } else { "" };
        format!("`#[{}]` takes `fn name<D: Number>({arguments}..){result}`", self.attribute)
    }
}

pub const OPERATOR: Kind = Kind {
    attribute: "operator",
    trait_name: "Operator",
    method: "eval",
    arguments: &[("x", Role::Input), ("f", Role::Output)],
    returns_number: false,
};

pub const SADDLE: Kind = Kind {
    attribute: "saddle",
    trait_name: "Saddle",
    method: "value",
    arguments: &[("u", Role::Input), ("v", Role::Input)],
    returns_number: true,
};

pub const OBJECTIVE: Kind = Kind {
    attribute: "objective",
    trait_name: "Objective",
    method: "value",
    arguments: &[("x", Role::Input)],
    returns_number: true,
};

pub const GAME: Kind = Kind {
    attribute: "game",
    trait_name: "Game",
    method: "cost",
    arguments: &[("player", Role::Index), ("x", Role::Input)],
    returns_number: true,
};

pub const COSTS: Kind = Kind {
    attribute: "costs",
    trait_name: "Costs",
    method: "eval",
    arguments: &[("x", Role::Input), ("costs", Role::Output)],
    returns_number: false,
};

pub const PARAMETRIC: Kind = Kind {
    attribute: "parametric",
    trait_name: "Parametric",
    method: "eval",
    arguments: &[("x", Role::Input), ("theta", Role::Input), ("f", Role::Output)],
    returns_number: false,
};

pub const CONSTRAINTS: Kind = Kind {
    attribute: "constraints",
    trait_name: "Constraints",
    method: "eval",
    arguments: &[("x", Role::Input), ("g", Role::Output)],
    returns_number: false,
};
