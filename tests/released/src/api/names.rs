//! Finds the paths by which another crate can name an item.

use std::collections::BTreeMap;

use serde_json::Value;

use super::{list, text, variant};

/// One crate, as rustdoc describes it.
pub struct Crate {
    json: Value,
    /// The id of the item at each public path.
    pub public: BTreeMap<String, Value>,
}

impl Crate {
    pub fn new(json: Value) -> Self {
        let mut krate = Self { json, public: BTreeMap::new() };
        let root = krate.item(&krate.json["root"]);
        let mut public = BTreeMap::new();
        krate.add_members(root, text(&root["name"]), &mut public);
        krate.public = public;
        krate
    }

    /// `Null` for an item of another crate.
    pub fn item(&self, id: &Value) -> &Value {
        &self.json["index"][id.to_string()]
    }

    /// The path at which an item is defined, which may go through private modules.
    fn definition(&self, id: &Value) -> Vec<&str> {
        list(&self.json["paths"][id.to_string()]["path"]).iter().map(text).collect()
    }

    fn add_members(&self, module: &Value, path: &str, public: &mut BTreeMap<String, Value>) {
        for member in list(&module["inner"]["module"]["items"]).iter().map(|id| self.item(id)) {
            let (name, id) = match variant(&member["inner"]) {
                _ if is_hidden(member) => continue,
                ("use", import) if import["is_glob"] == true => {
                    self.add_members(self.item(&import["id"]), path, public);
                    continue;
                }
                ("use", import) => (&import["name"], &import["id"]),
                _ => (&member["name"], &member["id"]),
            };
            let path = format!("{path}::{}", text(name));
            self.add_members(self.item(id), &path, public);
            public.insert(path, id.clone());
        }
    }
}

/// Whether it is `#[doc(hidden)]`, and so no part of the API.
pub fn is_hidden(item: &Value) -> bool {
    list(&item["attrs"]).iter().any(|it| it["other"] == "#[doc(hidden)]")
}

/// A public path for each definition that our crates export.
pub struct Names(BTreeMap<String, String>);

impl Names {
    pub fn of(crates: &[Crate]) -> Self {
        let exports = crates.iter().flat_map(|krate| {
            krate.public.iter().map(|(path, id)| (krate.definition(id).join("::"), path.clone()))
        });
        Self(exports.filter(|(definition, _)| !definition.is_empty()).collect())
    }

    /// `None` for an item that no other crate can name.
    pub fn path(&self, krate: &Crate, id: &Value) -> Option<String> {
        let definition = krate.definition(id);
        let own = krate.public.iter().find(|(_, public)| *public == id).map(|(path, _)| path);
        if let Some(path) = own.or_else(|| self.0.get(&definition.join("::"))) {
            return Some(path.clone());
        }
        // Other people's crates define much in private modules, and export it further up.
        match definition[..] {
            _ if krate.item(id)["crate_id"] == 0 => None,
            ["std", "os", module, .., name] => Some(format!("std::os::{module}::{name}")),
            ["core" | "alloc" | "std", module, .., name] => Some(format!("std::{module}::{name}")),
            ["serde_core", .., name] => Some(format!("serde::{name}")),
            ["rsbinder", .., name] => Some(format!("rsbinder::{name}")),
            [] => None,
            _ => Some(definition.join("::")),
        }
    }
}
