//! Spells rustdoc's types and generics as Rust.

use std::fmt;

use anyhow::{bail, Result};
use serde_json::Value;

use super::names::{Crate, Names};
use super::{list, text, variant};

/// The error for a type that no other crate can name.
#[derive(Debug)]
pub struct Unnameable;

impl fmt::Display for Unnameable {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str("a type has no public name")
    }
}

/// Generic parameters, with all their bounds in the `where` clause.
#[derive(Clone, Default)]
pub struct Generics {
    pub params: Vec<String>,
    pub predicates: Vec<String>,
}

impl Generics {
    pub fn and(mut self, more: &Self) -> Self {
        self.params.extend_from_slice(&more.params);
        self.predicates.extend_from_slice(&more.predicates);
        self
    }

    /// `<'a, T>`, or nothing.
    pub fn angled(&self) -> String {
        let mut params = self.params.clone();
        params.sort_by_key(|param| !param.starts_with('\''));
        enclosed("<", &params, ">")
    }

    pub fn clause(&self) -> String {
        enclosed(" where ", &self.predicates, "")
    }
}

/// A list with commas, or nothing if it is empty.
pub fn enclosed(open: &str, items: &[String], close: &str) -> String {
    if items.is_empty() {
        return String::new();
    }
    format!("{open}{}{close}", items.join(", "))
}

/// The place in which types are spelled.
#[derive(Clone, Copy)]
pub struct Scope<'a> {
    pub krate: &'a Crate,
    pub names: &'a Names,
    /// What `Self` stands for.
    pub this: &'a str,
    /// What an elided lifetime stands for.
    pub elided: &'a str,
}

impl Scope<'_> {
    pub fn ty(self, ty: &Value) -> Result<String> {
        Ok(match variant(ty) {
            ("generic", name) if name == "Self" => self.this.to_owned(),
            ("primitive", name) if name == "never" => "!".to_owned(),
            ("generic" | "primitive", name) => text(name).to_owned(),
            ("resolved_path", path) => self.path(path)?,
            ("tuple", parts) if list(parts).len() == 1 => format!("({},)", self.ty(&parts[0])?),
            ("tuple", parts) => format!("({})", self.each(parts, Self::ty)?.join(", ")),
            ("slice", element) => format!("[{}]", self.ty(element)?),
            ("array", array) => format!("[{}; {}]", self.ty(&array["type"])?, text(&array["len"])),
            ("impl_trait", bounds) => format!("impl {}", self.bounds(bounds)?),
            ("dyn_trait", object) => {
                let mut bounds = self.each(&object["traits"], Self::trait_bound)?;
                bounds.extend(object["lifetime"].as_str().map(|it| self.lifetime(it)));
                format!("(dyn {})", bounds.join(" + "))
            }
            ("borrowed_ref", reference) => {
                let lifetime = self.lifetime(reference["lifetime"].as_str().unwrap_or("'_"));
                let access = if reference["is_mutable"] == true { "mut " } else { "" };
                match self.ty(&reference["type"])? {
                    target if target.starts_with("impl ") => {
                        format!("&{lifetime} {access}({target})")
                    }
                    target => format!("&{lifetime} {access}{target}"),
                }
                .replace("&'_ ", "&")
            }
            ("raw_pointer", pointer) => {
                let access = if pointer["is_mutable"] == true { "mut" } else { "const" };
                format!("*{access} {}", self.ty(&pointer["type"])?)
            }
            ("function_pointer", pointer) => format!("fn{}", self.call(&pointer["sig"])?),
            ("qualified_path", path) => {
                let (ty, owner) = (self.ty(&path["self_type"])?, self.path(&path["trait"])?);
                format!("<{ty} as {owner}>::{}{}", text(&path["name"]), self.args(&path["args"])?)
            }
            _ => bail!("cannot spell the type {ty}"),
        })
    }

    pub fn path(self, path: &Value) -> Result<String> {
        let Some(name) = self.names.path(self.krate, &path["id"]) else { bail!(Unnameable) };
        Ok(name + &self.args(&path["args"])?)
    }

    pub fn bounds(self, bounds: &Value) -> Result<String> {
        let bound = |scope: Self, bound: &Value| match variant(bound) {
            ("trait_bound", bound) => scope.trait_bound(bound),
            ("outlives", lifetime) => Ok(scope.lifetime(text(lifetime))),
            _ => bail!("cannot spell the bound {bound}"),
        };
        Ok(self.each(bounds, bound)?.join(" + "))
    }

    /// Leaves out the parameters that stand for an `impl Trait`.
    pub fn generics(self, generics: &Value) -> Result<Generics> {
        let mut all = Generics::default();
        let mut require = |subject: &str, bounds: String| {
            all.predicates.extend((!bounds.is_empty()).then(|| format!("{subject}: {bounds}")));
        };
        for param in list(&generics["params"]) {
            let name = text(&param["name"]);
            match variant(&param["kind"]) {
                ("type", ty) if ty["is_synthetic"] == true => continue,
                ("type", ty) => require(name, self.bounds(&ty["bounds"])?),
                ("lifetime", it) => {
                    list(&it["outlives"]).iter().for_each(|it| require(name, text(it).to_owned()));
                }
                _ => bail!("cannot spell the parameter {param}"),
            }
            all.params.push(name.to_owned());
        }
        for predicate in list(&generics["where_predicates"]) {
            let ("bound_predicate", it) = variant(predicate) else {
                bail!("cannot spell the predicate {predicate}")
            };
            require(&(binder(it) + &self.ty(&it["type"])?), self.bounds(&it["bounds"])?);
        }
        Ok(all)
    }

    /// ` -> T`, or nothing.
    pub fn output(self, ty: &Value) -> Result<String> {
        Ok(if ty.is_null() { String::new() } else { format!(" -> {}", self.ty(ty)?) })
    }

    fn args(self, args: &Value) -> Result<String> {
        let arg = |scope: Self, arg: &Value| match variant(arg) {
            ("type", ty) => scope.ty(ty),
            ("lifetime", lifetime) => Ok(scope.lifetime(text(lifetime))),
            _ => bail!("cannot spell the argument {arg}"),
        };
        let constraint = |scope: Self, it: &Value| {
            let value = scope.ty(&it["binding"]["equality"]["type"])?;
            Ok(format!("{} = {value}", text(&it["name"])))
        };
        if let ("parenthesized", signature) = variant(args) {
            return self.call(signature);
        }
        let args = &args["angle_bracketed"];
        let all = [self.each(&args["args"], arg)?, self.each(&args["constraints"], constraint)?];
        Ok(enclosed("<", &all.concat(), ">"))
    }

    /// `(A, B) -> C`, which has elided lifetimes of its own. A pointer's inputs come with names.
    fn call(self, signature: &Value) -> Result<String> {
        let scope = Self { elided: "'_", ..self };
        let inputs =
            scope.each(&signature["inputs"], |scope, it| scope.ty(it.get(1).unwrap_or(it)))?;
        Ok(format!("({}){}", inputs.join(", "), scope.output(&signature["output"])?))
    }

    fn trait_bound(self, bound: &Value) -> Result<String> {
        let maybe = if bound["modifier"] == "maybe" { "?" } else { "" };
        Ok(format!("{}{maybe}{}", binder(bound), self.path(&bound["trait"])?))
    }

    fn lifetime(self, name: &str) -> String {
        if name == "'_" { self.elided } else { name }.to_owned()
    }

    fn each(self, items: &Value, spell: fn(Self, &Value) -> Result<String>) -> Result<Vec<String>> {
        list(items).iter().map(|item| spell(self, item)).collect()
    }
}

/// `for<'a> `, or nothing.
fn binder(bound: &Value) -> String {
    let params = list(&bound["generic_params"]).iter().map(|it| text(&it["name"]).to_owned());
    enclosed("for<", &params.collect::<Vec<_>>(), "> ")
}
