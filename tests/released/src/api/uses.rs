//! For each kind of item, lines of Rust that compile only while the item keeps its promises.

use std::collections::HashSet;

use anyhow::{bail, Result};
use serde_json::Value;

use super::names::{is_hidden, Crate, Names};
use super::syntax::{enclosed, Generics, Scope, Unnameable};
use super::{list, text, variant};

/// `is` compares types exactly, where an assignment would let one be coerced into the other.
const PREAMBLE: &str = "\
#![allow(warnings)]
fn any<T>() -> T { loop {} }
fn type_of<T: ?Sized>(_: &T) -> std::marker::PhantomData<*mut T> { any() }
fn is<T: ?Sized>(_: std::marker::PhantomData<*mut T>) {}
";

/// Traits that no program on stable Rust can ask for.
const UNSTABLE: [&str; 5] =
    ["Drop", "Freeze", "StructuralPartialEq", "TrivialClone", "UnsafeUnpin"];

/// The program that uses all of `krate`.
pub fn program(krate: &Crate, names: &Names) -> Result<String> {
    let scope = Scope { krate, names, this: "Self", elided: "'_" };
    let (mut lines, mut seen) = (String::new(), HashSet::new());
    for (path, id) in &krate.public {
        lines += &format!("{{ use {path}; }}\n");
        for line in uses(scope, path, krate.item(id))? {
            match line {
                Ok(line) if seen.insert(line.clone()) => lines += &format!("{{ {line} }}\n"),
                Err(error) if !error.is::<Unnameable>() => return Err(error.context(path.clone())),
                _ => {}
            }
        }
    }
    Ok(format!("{PREAMBLE}fn main() {{\n{lines}}}\n"))
}

fn uses(scope: Scope, path: &str, item: &Value) -> Result<Vec<Result<String>>> {
    let (kind, inner) = variant(&item["inner"]);
    if kind == "function" {
        return Ok(vec![call(scope, &Generics::default(), path, inner)]);
    }
    let generics = scope.generics(&inner["generics"])?;
    let ty = format!("{path}{}", generics.angled());
    let scope = Scope { this: &ty, ..scope };
    let function = |signature: &str, body: &str| {
        format!("fn f{}{signature}{} {{ {body} }}", generics.angled(), generics.clause())
    };
    let mut lines = match kind {
        "" | "macro" | "module" => Vec::new(),
        "constant" => vec![constant(scope, path, inner)],
        "type_alias" => {
            let target = scope.ty(&inner["type"]);
            vec![target
                .map(|it| function(&format!("(it: &{ty})"), &format!("is::<{it}>(type_of(it))")))]
        }
        "struct" | "enum" => {
            let body = destructure(scope, path, item);
            vec![body.map(|body| function(&format!("(it: &{ty})"), &body))]
        }
        "trait" => trait_uses(scope, &generics, item),
        _ => bail!("{path} is a {kind}, for which no use is written"),
    };
    for id in list(&inner["impls"]).iter().chain(list(&inner["implementations"])) {
        lines.extend(
            impl_uses(scope, &scope.krate.item(id)["inner"]["impl"])
                .unwrap_or_else(|it| vec![Err(it)]),
        );
    }
    Ok(lines)
}

/// Whether the item may gain members: it says so, or it comes from AIDL, which is listed apart.
fn may_grow(item: &Value) -> bool {
    list(&item["attrs"]).contains(&"non_exhaustive".into())
        || text(&item["span"]["filename"]).ends_with("/out/aidl.rs")
}

/// A `match` that names every variant and field, and has `_` and `..` only where it must.
fn destructure(scope: Scope, path: &str, item: &Value) -> Result<String> {
    let mut arms = Vec::new();
    match variant(&item["inner"]) {
        ("enum", inner) => {
            for it in list(&inner["variants"]).iter().map(|id| scope.krate.item(id)) {
                arms.push(arm(scope, &format!("{path}::{}", text(&it["name"])), it)?);
            }
            arms.extend(may_grow(item).then(|| "_ => {}".to_owned()));
        }
        _ => arms.push(arm(scope, path, item)?),
    }
    Ok(format!("match it {{ {} }}", arms.join(" ")))
}

fn arm(scope: Scope, path: &str, item: &Value) -> Result<String> {
    let (shape, contents) = variant(&variant(&item["inner"]).1["kind"]);
    let ids = list(if shape == "tuple" { contents } else { &contents["fields"] });
    let fields: Vec<_> = ids.iter().map(|id| scope.krate.item(id)).collect();
    let is_public = |field: &Value| !field.is_null() && !is_hidden(field);
    let is_open = may_grow(item)
        || contents["has_stripped_fields"] == true
        || !fields.iter().all(|field| is_public(field));
    let (mut bindings, mut checks) = (Vec::new(), String::new());
    for (at, field) in fields.iter().enumerate().filter(|(_, field)| is_public(field)) {
        let label =
            if shape == "tuple" { at.to_string() } else { format!("r#{}", text(&field["name"])) };
        bindings.push(format!("{label}: f{at}"));
        // A field's type may have no name, and the field is still there.
        if let Ok(ty) = scope.ty(&field["inner"]["struct_field"]) {
            checks += &format!("is::<{ty}>(type_of(f{at})); ");
        }
    }
    let pattern = match shape {
        _ if is_open => format!("{path} {{ {}.. }}", enclosed("", &bindings, ", ")),
        "tuple" => {
            let names: Vec<_> = (0..fields.len()).map(|at| format!("f{at}")).collect();
            format!("{path}({})", names.join(", "))
        }
        _ if contents.is_null() => path.to_owned(),
        _ => format!("{path} {{ {} }}", bindings.join(", ")),
    };
    Ok(format!("{pattern} => {{ {checks}}}"))
}

fn impl_uses(scope: Scope, block: &Value) -> Result<Vec<Result<String>>> {
    let name = text(&block["trait"]["path"]).rsplit("::").next().unwrap_or_default();
    if !block["blanket_impl"].is_null() || block["is_negative"] == true || UNSTABLE.contains(&name)
    {
        return Ok(Vec::new());
    }
    let ty = scope.ty(&block["for"])?;
    let scope = Scope { this: &ty, ..scope };
    let generics = scope.generics(&block["generics"])?;
    if block["trait"].is_null() {
        return Ok(member_uses(scope, &generics, &format!("<{ty}>"), block));
    }
    let (bound, params, clause) =
        (scope.path(&block["trait"])?, generics.angled(), generics.clause());
    let line = if generics.params.is_empty() {
        format!("fn f() where {ty}: {bound} {{}}")
    } else {
        let helper = format!("trait Has{params}: Sized + {bound}{clause} {{}}");
        format!("{helper} impl{params} Has{params} for {ty}{clause} {{}}")
    };
    Ok(vec![Ok(line)])
}

fn member_uses(
    scope: Scope,
    generics: &Generics,
    owner: &str,
    block: &Value,
) -> Vec<Result<String>> {
    let members = list(&block["items"]).iter().map(|id| scope.krate.item(id));
    let member_use = |member: &Value| {
        let path = format!("{owner}::r#{}", text(&member["name"]));
        match variant(&member["inner"]) {
            ("function", function) => Some(call(scope, generics, &path, function)),
            ("assoc_const", inner) if generics.params.is_empty() => {
                Some(constant(scope, &path, inner))
            }
            _ => None,
        }
    };
    members.filter(|member| !is_hidden(member)).filter_map(member_use).collect()
}

fn constant(scope: Scope, path: &str, constant: &Value) -> Result<String> {
    Ok(format!("const C: {} = {path};", scope.ty(&constant["type"])?))
}

/// A function with the released signature, which calls today's.
fn call(scope: Scope, outer: &Generics, path: &str, function: &Value) -> Result<String> {
    let own = scope.generics(&function["generics"])?;
    let mut generics = outer.clone().and(&own);
    let (mut inputs, mut arguments, mut elided) = (Vec::new(), Vec::new(), "'_");
    for (at, input) in list(&function["sig"]["inputs"]).iter().enumerate() {
        // A method's result borrows from `self`, which a free function has to say.
        let is_lender = input[0] == "self" && variant(&input[1]).0 == "borrowed_ref";
        if is_lender {
            elided = "'this";
            generics.params.push(elided.to_owned());
        }
        let scope = if is_lender { Scope { elided, ..scope } } else { scope };
        inputs.push(format!("a{at}: {}", scope.ty(&input[1])?));
        arguments.push(format!("a{at}"));
    }
    let output = Scope { elided, ..scope }.output(&function["sig"]["output"])?;
    let types: Vec<_> = own.params.into_iter().filter(|it| !it.starts_with('\'')).collect();
    let call = format!("{path}{}({})", enclosed("::<", &types, ">"), arguments.join(", "));
    let header = &function["header"];
    let body = if header["is_unsafe"] == true { format!("unsafe {{ {call} }}") } else { call };
    let constness = if header["is_const"] == true { "const " } else { "" };
    let (params, inputs, clause) = (generics.angled(), inputs.join(", "), generics.clause());
    Ok(format!("{constness}fn f{params}({inputs}){output}{clause} {{ {body} }}"))
}

/// Calls each method, makes a trait object, and implements the trait with no more than it required.
fn trait_uses(scope: Scope, generics: &Generics, item: &Value) -> Vec<Result<String>> {
    let (name, inner) = (scope.this, &item["inner"]["trait"]);
    let this = Generics { params: vec!["This".into()], predicates: vec![format!("This: {name}")] };
    let with_this = generics.clone().and(&this);
    let owner = format!("<This as {name}>");
    let mut lines = member_uses(Scope { this: "This", ..scope }, &with_this, &owner, inner);
    if inner["is_dyn_compatible"] == true {
        let (params, clause) = (generics.angled(), generics.clause());
        lines.push(Ok(format!("fn f{params}(_: &dyn {name}){clause} {{}}")));
    }
    if !may_grow(item) {
        lines.push(implementation(Scope { this: "Self", ..scope }, with_this, name, inner));
    }
    lines
}

/// It borrows from another implementation, `This`, the types that it cannot make up. The pointer
/// keeps it from being `Send` or `Sync` unless the release asked for that.
fn implementation(
    scope: Scope,
    mut generics: Generics,
    name: &str,
    inner: &Value,
) -> Result<String> {
    let supertraits = scope.bounds(&inner["bounds"])?;
    generics.predicates.extend((!supertraits.is_empty()).then(|| format!("Self: {supertraits}")));
    let mut members = String::new();
    for member in list(&inner["items"]).iter().map(|id| scope.krate.item(id)) {
        let (label, (kind, inner)) = (text(&member["name"]), variant(&member["inner"]));
        let own = scope.generics(&inner["generics"])?;
        let (params, clause) = (own.angled(), own.clause());
        let borrowed = format!("<This as {name}>::{label}");
        members += &match kind {
            "function" if inner["has_body"] == true => continue,
            "function" => {
                let input = |it: &Value| {
                    Ok(format!(
                        "{}: {}",
                        if it[0] == "self" { "self" } else { "_" },
                        scope.ty(&it[1])?
                    ))
                };
                let inputs =
                    list(&inner["sig"]["inputs"]).iter().map(input).collect::<Result<Vec<_>>>()?;
                let output = scope.output(&inner["sig"]["output"])?;
                let body = match output.contains("impl ") {
                    true => format!("{borrowed}({})", vec!["any()"; inputs.len()].join(", ")),
                    false => "any()".to_owned(),
                };
                format!("fn {label}{params}({}){output}{clause} {{ {body} }} ", inputs.join(", "))
            }
            "assoc_type" => format!("type {label}{params} = {borrowed}{params}{clause}; "),
            _ => format!("const {label}: {} = {borrowed}; ", scope.ty(&inner["type"])?),
        };
    }
    let (params, clause) = (generics.angled(), generics.clause());
    Ok(format!(
        "struct Outside<T>(*const T); impl{params} {name} for Outside<This>{clause} {{ {members}}}"
    ))
}
