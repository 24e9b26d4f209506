//! What a program needs from the dynamic linker.

use std::ffi::CStr;

use elf::abi::{DT_NEEDED, PT_INTERP};
use elf::endian::LittleEndian;
use elf::file::Class;
use elf::ElfBytes;

/// The libraries that `file` names, and its loader's absolute path. Empty unless it is 64-bit ELF.
pub fn needed_by(file: &[u8]) -> Vec<String> {
    let Ok(elf) = ElfBytes::<LittleEndian>::minimal_parse(file) else { return Vec::new() };
    if elf.ehdr.class != Class::ELF64 {
        return Vec::new();
    }
    loader(&elf).into_iter().chain(libraries(&elf).unwrap_or_default()).collect()
}

fn loader(elf: &ElfBytes<LittleEndian>) -> Option<String> {
    let segment = elf.segments()?.iter().find(|segment| segment.p_type == PT_INTERP)?;
    let path = CStr::from_bytes_until_nul(elf.segment_data(&segment).ok()?).ok()?;
    Some(path.to_str().ok()?.to_owned())
}

fn libraries(elf: &ElfBytes<LittleEndian>) -> Option<Vec<String>> {
    let common = elf.find_common_data().ok()?;
    let strings = common.dynsyms_strs?;
    let needed = common.dynamic?.iter().filter(|entry| entry.d_tag == DT_NEEDED);
    needed.map(|entry| Some(strings.get(entry.d_val() as usize).ok()?.to_owned())).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn this_program_needs_a_loader_and_libc_and_a_script_needs_nothing() {
        let needed = needed_by(&std::fs::read("/proc/self/exe").unwrap());
        assert!(needed[0].starts_with('/') && needed.contains(&"libc.so.6".into()), "{needed:?}");
        assert!(needed_by(b"#!/bin/sh\n").is_empty());
    }
}
