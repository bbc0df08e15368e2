//! MD5's compression function (RFC 1321) over eight messages at once.
//!
//! Each step of MD5 waits for the one before, so a single message cannot use SIMD, but eight can share every
//! instruction. The code is plain arrays, which the compiler turns into vectors once for each instruction set.

use std::array::from_fn;

pub const LANES: usize = 8;

pub type Block = [u8; 64];
pub type State = [u32; 4];
type Vector = [u32; LANES];

/// The integer part of 2³² × |sin(step + 1)|.
#[rustfmt::skip]
const SINES: [u32; 64] = [
    0xd76a_a478, 0xe8c7_b756, 0x2420_70db, 0xc1bd_ceee, 0xf57c_0faf, 0x4787_c62a, 0xa830_4613, 0xfd46_9501,
    0x6980_98d8, 0x8b44_f7af, 0xffff_5bb1, 0x895c_d7be, 0x6b90_1122, 0xfd98_7193, 0xa679_438e, 0x49b4_0821,
    0xf61e_2562, 0xc040_b340, 0x265e_5a51, 0xe9b6_c7aa, 0xd62f_105d, 0x0244_1453, 0xd8a1_e681, 0xe7d3_fbc8,
    0x21e1_cde6, 0xc337_07d6, 0xf4d5_0d87, 0x455a_14ed, 0xa9e3_e905, 0xfcef_a3f8, 0x676f_02d9, 0x8d2a_4c8a,
    0xfffa_3942, 0x8771_f681, 0x6d9d_6122, 0xfde5_380c, 0xa4be_ea44, 0x4bde_cfa9, 0xf6bb_4b60, 0xbebf_bc70,
    0x289b_7ec6, 0xeaa1_27fa, 0xd4ef_3085, 0x0488_1d05, 0xd9d4_d039, 0xe6db_99e5, 0x1fa2_7cf8, 0xc4ac_5665,
    0xf429_2244, 0x432a_ff97, 0xab94_23a7, 0xfc93_a039, 0x655b_59c3, 0x8f0c_cc92, 0xffef_f47d, 0x8584_5dd1,
    0x6fa8_7e4f, 0xfe2c_e6e0, 0xa301_4314, 0x4e08_11a1, 0xf753_7e82, 0xbd3a_f235, 0x2ad7_d2bb, 0xeb86_d391,
];
const SHIFTS: [[u32; 4]; 4] = [[7, 12, 17, 22], [5, 9, 14, 20], [4, 11, 16, 23], [6, 10, 15, 21]];

/// Feeds each state its own message. The messages have the same length.
pub fn compress(states: &mut [State; LANES], messages: [&[Block]; LANES]) {
    #[cfg(target_arch = "x86_64")]
    {
        #[target_feature(enable = "avx512f,avx512vl")]
        fn with_avx512(states: &mut [State; LANES], messages: [&[Block]; LANES]) {
            portable(states, messages);
        }
        #[target_feature(enable = "avx2")]
        fn with_avx2(states: &mut [State; LANES], messages: [&[Block]; LANES]) {
            portable(states, messages);
        }
        if is_x86_feature_detected!("avx512vl") {
            // SAFETY: the processor has AVX-512VL, which implies AVX-512F.
            return unsafe { with_avx512(states, messages) };
        }
        if is_x86_feature_detected!("avx2") {
            // SAFETY: the processor has AVX2.
            return unsafe { with_avx2(states, messages) };
        }
    }
    portable(states, messages);
}

#[inline(always)]
fn portable(states: &mut [State; LANES], messages: [&[Block]; LANES]) {
    let mut state: [Vector; 4] = from_fn(|word| from_fn(|lane| states[lane][word]));
    let mut words = [[0; LANES]; 16];
    for block in 0..messages[0].len() {
        for (lane, message) in messages.iter().enumerate() {
            for (word, bytes) in message[block].as_chunks().0.iter().enumerate() {
                words[word][lane] = u32::from_le_bytes(*bytes);
            }
        }
        // The steps are written for one lane; this is the loop that becomes vectors.
        for lane in 0..LANES {
            let mut mixed: State = from_fn(|word| state[word][lane]);
            macro_rules! steps {
                ($($first:literal)*) => {$(
                    for step in [$first, $first + 1, $first + 2, $first + 3] {
                        mixed = advance(step, mixed, |word| words[word][lane]);
                    }
                )*};
            }
            steps!(0 4 8 12 16 20 24 28 32 36 40 44 48 52 56 60);
            for (word, mixed) in state.iter_mut().zip(mixed) {
                word[lane] = word[lane].wrapping_add(mixed);
            }
        }
    }
    *states = from_fn(|lane| from_fn(|word| state[word][lane]));
}

#[inline(always)]
fn advance(step: usize, [a, b, c, d]: State, word: impl Fn(usize) -> u32) -> State {
    let (mix, index) = match step / 16 {
        0 => (d ^ (b & (c ^ d)), step),
        1 => (c ^ (d & (b ^ c)), 5 * step + 1),
        2 => (b ^ c ^ d, 3 * step + 5),
        _ => (c ^ (b | !d), 7 * step),
    };
    let sum = a.wrapping_add(SINES[step]).wrapping_add(word(index % 16)).wrapping_add(mix);
    [d, b.wrapping_add(sum.rotate_left(SHIFTS[step / 16][step % 4])), b, c]
}
