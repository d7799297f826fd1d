//! Finds the `rdrand` and `rdseed` instructions in a running program. Linux cannot trap them.

use std::collections::{BTreeSet, HashMap};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::{Arc, LazyLock, Mutex, PoisonError};
use std::time::SystemTime;
use std::{fs, io};

use elf::endian::AnyEndian;
use elf::{ElfBytes, abi};
use gimli::{BaseAddresses, CieOrFde, EhFrame, LittleEndian, UnwindSection};
use iced_x86::{Decoder, Instruction, Mnemonic};
use nix::unistd::Pid;
use procfs::process::{MMPermissions, MMapPath, Process};

/// Both have this opcode, and then a byte from `LEAST_OPERAND` up.
const OPCODE: [u8; 2] = [0x0F, 0xC7];
const LEAST_OPERAND: u8 = 0xF0;
/// Code looks at the carry flag within so many instructions, since either may fail.
const INSTRUCTIONS_UNTIL_CHECKED: usize = 4;

/// Where the instructions are in one file.
type Found = Arc<[Range<u64>]>;

/// Every node has the same files.
static SEARCHED: LazyLock<Mutex<HashMap<(PathBuf, SystemTime), Found>>> = LazyLock::new(Mutex::default);

/// The address and the length of each. The files that are searched are added to `files`.
pub fn random_instructions(process: Pid, files: &mut BTreeSet<PathBuf>) -> io::Result<Vec<(u64, u64)>> {
    let maps = Process::new(process.as_raw()).and_then(|it| it.maps()).map_err(io::Error::other)?;
    let mut all = Vec::new();
    for map in maps.iter().filter(|map| map.perms.contains(MMPermissions::EXECUTE)) {
        let MMapPath::Path(path) = &map.pathname else { continue };
        // Code that was made in memory has no file.
        let Ok(found) = search(path) else { continue };
        files.insert(path.clone());
        let mapped = map.offset..map.offset + (map.address.1 - map.address.0);
        let within = found.iter().filter(|it| mapped.contains(&it.start));
        all.extend(within.map(|it| (map.address.0 + it.start - map.offset, it.end - it.start)));
    }
    Ok(all)
}

fn search(path: &Path) -> io::Result<Found> {
    let key = (path.to_owned(), path.metadata()?.modified()?);
    let mut searched = SEARCHED.lock().unwrap_or_else(PoisonError::into_inner);
    if !searched.contains_key(&key) {
        searched.insert(key.clone(), search_file(&fs::read(path)?).unwrap_or_default().into());
    }
    Ok(searched[&key].clone())
}

fn search_file(bytes: &[u8]) -> Option<Vec<Range<u64>>> {
    let elf = ElfBytes::<AnyEndian>::minimal_parse(bytes).ok()?;
    let functions = std::cell::LazyCell::new(|| functions(&elf).unwrap_or_default());
    let mut found = Vec::new();
    for segment in
        elf.segments()?.iter().filter(|it| it.p_type == abi::PT_LOAD && it.p_flags & abi::PF_X != 0)
    {
        let code = elf.segment_data(&segment).ok()?;
        let openings = memchr::memmem::find_iter(code, &OPCODE);
        for position in
            openings.filter(|position| code.get(position + 2).is_some_and(|&it| it >= LEAST_OPERAND))
        {
            let address = segment.p_vaddr + position as u64;
            let before = functions[..functions.partition_point(|it| it.start <= address)].last();
            let is_in_function = before.is_some_and(|it| it.contains(&address));
            let start =
                before.map_or(0, |it| if is_in_function { it.start } else { it.end }).max(segment.p_vaddr);
            let mut decoded = Decoder::with_ip(64, &code[(start - segment.p_vaddr) as usize..], start, 0)
                .into_iter()
                .skip_while(|it| it.next_ip() <= address);
            let is_random = |it: &Instruction| matches!(it.mnemonic(), Mnemonic::Rdrand | Mnemonic::Rdseed);
            // Between functions there may be tables, such as those of a cipher, which must not be changed.
            if let Some(instruction) = decoded.next().filter(is_random)
                && (is_in_function || decoded.take(INSTRUCTIONS_UNTIL_CHECKED).any(reads_the_carry))
            {
                let offset = segment.p_offset + instruction.ip() - segment.p_vaddr;
                found.push(offset..offset + instruction.len() as u64);
            }
        }
    }
    Some(found)
}

fn reads_the_carry(instruction: Instruction) -> bool {
    use Mnemonic::{Cmovae, Cmovb, Jae, Jb, Setae, Setb};
    matches!(instruction.mnemonic(), Jb | Jae | Setb | Setae | Cmovb | Cmovae)
}

/// The addresses of the functions that the unwinding tables know, in order.
fn functions(elf: &ElfBytes<AnyEndian>) -> Option<Vec<Range<u64>>> {
    let header = elf.section_header_by_name(".eh_frame").ok()??;
    let frames = EhFrame::new(elf.section_data(&header).ok()?.0, LittleEndian);
    let bases = BaseAddresses::default().set_eh_frame(header.sh_addr);
    let (mut entries, mut functions) = (frames.entries(&bases), Vec::new());
    while let Ok(Some(entry)) = entries.next() {
        if let CieOrFde::Fde(partial) = entry {
            let function = partial.parse(EhFrame::cie_from_offset).ok();
            functions.extend(function.map(|it| it.initial_address()..it.end_address()));
        }
    }
    functions.sort_by_key(|function| function.start);
    Some(functions)
}
