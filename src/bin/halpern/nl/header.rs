//! The ten text lines that begin every file.

use halpern::limits::MAX_DIM;

use super::Fault;
use super::source::{Encoding, Source};

pub const NO_FUNCTIONS: &str = "the model calls an imported function, which halpern cannot differentiate; write it as a formula";
pub const NO_LOGIC: &str =
    "the model has logical constraints, which halpern does not solve; remove them";

/// The options on the first line, which the `.sol` file echoes.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Preamble {
    pub options: Vec<i64>,
    /// AMPL's `vbtol`, which follows if the second option is 3.
    pub bound_tolerance: Option<f64>,
}

pub struct Header {
    pub preamble: Preamble,
    pub variables: usize,
    pub rows: usize,
    pub objectives: usize,
    /// The entries of the `J` segments, and of the `G` segments.
    pub entries: [usize; 2],
    pub defined: usize,
}

/// The header, and the source of the segments after it.
pub fn read(bytes: &[u8]) -> Result<(Header, Source<'_>), Fault> {
    let mut source = Source::new(bytes);
    let format = source.key("its header")?.to_ascii_lowercase();
    if !b"gbhz".contains(&format) {
        return Err(source.fault(match bytes {
            [0xff, 0xfe, ..] | [0xfe, 0xff, ..] => "the file is in UTF-16; save it as UTF-8",
            [0x1f, 0x8b, ..] => "the file is compressed; unpack it with gunzip",
            _ => "this is not an .nl file, which begins with g or b; have the modelling tool write one",
        }));
    }
    let preamble = preamble(&mut source)?;

    let [variables, rows, objectives, _, _, logical] =
        line(&mut source, 3, "the size of the model")?;
    refuse(&source, logical, NO_LOGIC)?;
    if variables.max(rows) > MAX_DIM {
        return Err(source.fault(format_args!(
            "the model has {variables} variables and {rows} rows, past the limit of {MAX_DIM}"
        )));
    }
    fits(&source, variables + rows + objectives, "variables, rows and objectives")?;
    for what in ["nonlinear rows", "network rows", "nonlinear variables"] {
        next::<2>(&mut source, 2, what)?;
    }
    let [_, functions, arithmetic] = next(&mut source, 2, "imported functions")?;
    refuse(&source, functions, NO_FUNCTIONS)?;
    let big_endian = match arithmetic {
        1 => false,
        2 => true,
        kind if kind == 0 || format == b'g' => cfg!(target_endian = "big"),
        _ => return Err(source.fault("the numbers are not IEEE's; write the file as text")),
    };
    let discrete = next::<5>(&mut source, 2, "integer variables")?.iter().sum();
    let continuous = "the model has integer or binary variables, and halpern solves only \
                      continuous problems; relax or fix them";
    refuse(&source, discrete, continuous)?;
    let entries = next(&mut source, 2, "entries")?;
    next::<2>(&mut source, 2, "characters in a name")?;
    let defined = next::<5>(&mut source, 3, "defined variables")?.iter().sum();
    fits(&source, defined, "defined variables")?;
    source.skip_line();
    if format != b'g' {
        let (short_opcodes, wide_integers) = (format != b'b', format == b'h');
        source.encoding = Encoding::Binary { big_endian, short_opcodes, wide_integers };
    }
    Ok((Header { preamble, variables, rows, objectives, entries, defined }, source))
}

fn preamble(source: &mut Source) -> Result<Preamble, Fault> {
    let count = if source.has_word() { source.index("the number of options", 10)? } else { 0 };
    let options = (0..count).map(|_| source.integer("an option")).collect::<Result<Vec<_>, _>>()?;
    let asked = options.get(1) == Some(&3);
    let given = (asked && source.has_word()).then(|| source.real("vbtol")).transpose()?;
    source.skip_line();
    Ok(Preamble { options, bound_tolerance: asked.then(|| given.unwrap_or(0.0)) })
}

/// The first N counts of a line, which must have `least`. The others are 0 if they are missing.
fn line<const N: usize>(
    source: &mut Source,
    least: usize,
    what: &str,
) -> Result<[usize; N], Fault> {
    let mut counts = [0; N];
    source.has_record();
    for (k, count) in counts.iter_mut().enumerate() {
        if k < least || source.has_word() {
            // Sums of counts cannot overflow.
            let value = source.integer(what)?.min((usize::MAX / 8) as i64);
            *count = usize::try_from(value).or_else(|_| match k < least {
                true => {
                    Err(source.fault(format_args!("{what} is {value}, but cannot be negative")))
                }
                false => Ok(0),
            })?;
        }
    }
    Ok(counts)
}

/// The same for the next line.
fn next<const N: usize>(
    source: &mut Source,
    least: usize,
    what: &str,
) -> Result<[usize; N], Fault> {
    source.skip_line();
    line(source, least, &format!("the number of {what}"))
}

fn refuse(source: &Source, count: usize, problem: &str) -> Result<(), Fault> {
    if count == 0 { Ok(()) } else { Err(source.fault(problem)) }
}

/// Each thing that is declared takes at least a byte.
fn fits(source: &Source, count: usize, what: &str) -> Result<(), Fault> {
    if count <= source.remaining() {
        return Ok(());
    }
    Err(source.fault(format_args!(
        "the header declares {count} {what}, but only {} bytes follow; the file is truncated or damaged",
        source.remaining()
    )))
}
