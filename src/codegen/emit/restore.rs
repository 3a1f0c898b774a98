//! Puts the zero bytes back into a line of a sparse row, in the fastest way that the CPU level has.

use std::mem::offset_of;

use cranelift_codegen::ir::types::{I8, I8X16, I16, I16X8, I32, I64X2};
use cranelift_codegen::ir::{InstBuilder, Value};
use smallvec::smallvec;

use super::control::Place;
use super::vectors::Vectors;
use super::{Emitter, LINE_BYTES};
use crate::codegen::frame::{Constants, WordShuffles};
use crate::codegen::widen::StandIn;
use crate::kernel::CpuLevel;

/// The bytes that one shuffle spreads.
const LANE_BYTES: usize = 16;

impl Emitter<'_> {
    /// The line stored at `start`.
    pub(super) fn restore(&mut self, start: Place) -> Vectors {
        self.trace(start);
        if let Some(ahead) = self.sparse_ahead {
            let ahead = self.indexed(start, ahead, 1);
            self.prefetch(ahead);
        }
        let (words, masks) = (self.load_short(I8, start), start.at(1));
        let count = self.builder.ins().popcnt(words);
        let bytes = self.indexed(masks, count, 1);
        self.trace(bytes);
        match self.level {
            CpuLevel::Avx512 => self.restore_by_expanding(words, masks, bytes),
            CpuLevel::V3 | CpuLevel::V2 => self.restore_by_shuffling(words, masks, bytes),
            CpuLevel::Baseline => self.restore_by_bytes(words, masks, bytes),
        }
    }

    fn restore_by_expanding(&mut self, words: Value, masks: Place, bytes: Place) -> Vectors {
        let masks = self.load(masks);
        let negated = self.builder.ins().bnot(masks);
        let places =
            self.indexed(self.constants.at(offset_of!(Constants, byte_masks)), words, size_of::<u64>());
        let places = self.load(places);
        let kept = self.stand_in(StandIn::Deposit, |builder| builder.ins().band(places, negated));
        let line = self.masked(StandIn::ExpandBytes, bytes, kept);
        smallvec![self.cast(I8X16, line)]
    }

    /// It uses no `pdep`, which takes hundreds of cycles on AMD's first CPUs with AVX2.
    fn restore_by_shuffling(&mut self, words: Value, masks: Place, bytes: Place) -> Vectors {
        // Each word's mask becomes the offset of its shuffles, in memory, where one instruction reads it.
        let spread = self.indexed(self.constants.at(offset_of!(Constants, mask_shuffles)), words, LANE_BYTES);
        let (masks, spread) = (self.load_vector(masks), self.load_vector(spread));
        let masks = self.builder.ins().x86_pshufb(masks, spread);
        let masks = self.cast(I16X8, masks);
        let offsets = self.builder.ins().ushr_imm_u(masks, 8 - i64::from(size_of::<WordShuffles>().ilog2()));
        self.store(offsets, self.exchange());

        let (lanes, mut packed) = (self.vector_bytes() / LANE_BYTES, bytes);
        let vector = |first_lane: usize| {
            let mut shuffle = None;
            for word in 0..2 * lanes {
                let offset = self.load_short(I16, self.exchange().at(2 * (2 * first_lane + word)));
                let half = [offset_of!(WordShuffles, even), offset_of!(WordShuffles, odd)][word % 2];
                let shuffles =
                    self.constants.at(offset_of!(Constants, shuffles) + half - word / 2 * LANE_BYTES);
                let share = self.indexed(shuffles, offset, 1);
                let share = self.load_vector(share);
                shuffle = Some(shuffle.map_or(share, |so_far| self.builder.ins().iadd(so_far, share)));
            }
            if first_lane > 0 {
                packed = self.after_lane(packed, first_lane - 1);
            }
            let mut bytes = self.load_vector(packed);
            if lanes == 2 {
                packed = self.after_lane(packed, first_lane);
                let (low, high) = (self.cast(I64X2, bytes), self.address(packed));
                let both =
                    self.stand_in(StandIn::LoadHighLane, |builder| builder.ins().insertlane(low, high, 1));
                (bytes, packed) = (self.cast(I8X16, both), high.into());
            }
            self.builder.ins().x86_pshufb(bytes, shuffle.expect("a vector has a lane"))
        };
        (0..LINE_BYTES / LANE_BYTES).step_by(lanes).map(vector).collect()
    }

    /// Where the next lane's bytes start, given where this one's do.
    fn after_lane(&mut self, bytes: Place, lane: usize) -> Place {
        let masks = self.load_short(I32, self.exchange().at(lane * size_of::<u32>()));
        let count = self.builder.ins().popcnt(masks);
        self.indexed(bytes, count, 1)
    }

    fn restore_by_bytes(&mut self, words: Value, masks: Place, bytes: Place) -> Vectors {
        let zero = self.zero_line();
        self.store_line(&zero, self.exchange());
        let [masks, bytes] = [masks, bytes].map(|place| {
            let address = self.address(place);
            self.variable(address)
        });
        let take = |this: &mut Self, from| {
            let next = this.update(from, |this, at| this.builder.ins().iadd_imm_u(at, 1));
            this.load_short(I8, Place::from(next).before(1))
        };
        self.for_each_bit(words, |this, word| {
            let (mask, word) = (take(this, masks), this.indexed(this.exchange(), word, size_of::<u64>()));
            this.for_each_bit(mask, |this, position| {
                let (byte, place) = (take(this, bytes), this.indexed(word, position, 1));
                this.store_short(I8, byte, place);
            });
        });
        self.load_line(self.exchange())
    }
}
