#include "format/block_header.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cassert>

#include "coders/side_stream.hpp"
#include "format/legacy/version_1_header.hpp"
#include "format/setting_fields.hpp"

namespace driftzip {
namespace {

/// What the two bits for the kind can mean. Version 3 follows kOther with two more, a KindInOther.
enum class KindCode { kStored, kOther, kLater, kModel };
enum KindInOther : unsigned { kZstdCode, kContextCode, kRoutedCode, kLaterCode };

/// By the value of the two bits.
std::array<KindCode, 4> kind_codes(const Block& block) {
  using enum KindCode;
  if (block.rules().header == HeaderLayout::kVersion2) return {kStored, kLater, kOther, kModel};
  return {kStored, kOther, kLater, kModel};
}

int width_of(std::uint32_t value) { return static_cast<int>(std::bit_width(value)); }

/// A model block states its size's width in a bit less, which pays for a longer field for the
/// model.
SizeField size_field(const Block& block) {
  if (!block.is_model_block()) return kAnySize;
  return {4, width_of(block.rules().least_model_block_bytes)};
}

/// Only a later block of the same group can depend on it.
bool states_learnt(const Block& block) {
  return block.rules().has_context_model && !block.uses_context() && !block.ends_group();
}

void write_kind(const Block& block, BitWriter& out) {
  const KindCode code = block.is_model_block()               ? KindCode::kModel
                        : block.kind == Block::Kind::kStored ? KindCode::kStored
                                                             : KindCode::kOther;
  const std::array codes = kind_codes(block);
  out.put(std::ranges::find(codes, code) - codes.begin(), 2);
  if (!block.last) out.put(block.closes_group, 1);
  if (code == KindCode::kModel) out.put(block.kind == Block::Kind::kModelWithSide, 1);
  if (code == KindCode::kOther && block.rules().has_context_model) {
    out.put(!block.uses_context() ? kZstdCode : block.uses_model() ? kRoutedCode : kContextCode, 2);
  }
  if (states_learnt(block)) out.put(block.learnt, 1);
}

/// False for a later release's kind, which is laid out as a zstd block is.
bool read_kind(Reader& in, Block& block) {
  const KindCode code = kind_codes(block).at(in.bits(2));
  block.closes_group = !block.last && in.flag();
  block.kind = code == KindCode::kStored ? Block::Kind::kStored : Block::Kind::kZstd;
  if (code == KindCode::kModel)
    block.kind = in.flag() ? Block::Kind::kModelWithSide : Block::Kind::kModel;
  const bool extended = code == KindCode::kOther && block.rules().has_context_model;
  const std::uint32_t other = extended ? in.bits(2) : kZstdCode;
  if (other == kContextCode) block.kind = Block::Kind::kContext;
  if (other == kRoutedCode) block.kind = Block::Kind::kRouted;
  block.learnt = states_learnt(block) && in.flag();
  return code != KindCode::kLater && other != kLaterCode;
}

void write_context_settings(const ContextSettings& settings, BitWriter& out) {
  out.put(static_cast<unsigned>(settings.strength), 2);
  if (put_flag(settings.prime.has_value(), out)) out.put(settings.prime.value_or(0), 32);
}

/// False for a later release's strength.
bool read_context_settings(Reader& in, ContextSettings& settings) {
  const std::uint32_t strength = in.bits(2);
  if (in.flag()) settings.prime = in.bits(32);
  if (strength > static_cast<unsigned>(cm::Strength::kFull)) return false;
  settings.strength = static_cast<cm::Strength>(strength);
  return true;
}

void write_narrowing(const Block& block, BitWriter& out) {
  out.put(block.narrowing.has_value(), 1);
  if (!block.narrowing) return;
  out.put(block.narrowing->big_endian, 1);
  out.put(block.narrowing->size - 1, count_width(block.size));
}

void read_narrowing(Reader& in, Block& block) {
  if (in.flag()) block.narrowing = {in.flag(), in.bits(count_width(block.size)) + 1};
}

}  // namespace

int count_width(std::uint32_t size) { return size == 0 ? 0 : width_of(size - 1); }

void write_size(std::uint32_t size, SizeField field, BitWriter& out) {
  const int width = width_of(size);
  assert(width >= field.least_width);
  out.put(width - field.least_width, field.width_bits);
  out.put(size, width - 1);
}

std::uint32_t read_size(Reader& in, SizeField field) {
  const int width = static_cast<int>(in.bits(field.width_bits)) + field.least_width;
  return width == 0 ? 0 : 1U << (width - 1) | in.bits(width - 1);
}

void write_header(const Block& block, bool with_settings, BitWriter& out) {
  if (block.rules().header == HeaderLayout::kVersion1) {
    return legacy::write_version_1_header(block, with_settings, out);
  }
  out.put(block.last, 1);
  write_kind(block, out);
  write_size(block.size, size_field(block), out);
  if (block.kind != Block::Kind::kStored) out.put(block.payload.size(), count_width(block.size));
  if (block.is_model_block()) out.put(block.tokens - 1, count_width(block.size));
  if (block.uses_context()) {
    write_context_settings(block.context, out);
    write_narrowing(block, out);
  }
  if (block.uses_model() && with_settings) write_settings(block.settings, block.size, out);
}

std::optional<Header> read_header(Reader& in, const std::optional<Settings>& known, Block& block) {
  if (block.rules().header == HeaderLayout::kVersion1) {
    return legacy::read_version_1_header(in, known, block);
  }
  block.last = in.flag();
  const bool known_kind = read_kind(in, block);
  block.size = read_size(in, size_field(block));
  const bool stored = block.kind == Block::Kind::kStored;
  Header header{stored ? block.size : in.bits(count_width(block.size)), !known_kind};
  if (block.is_model_block()) block.tokens = in.bits(count_width(block.size)) + 1;
  if (block.uses_context()) {
    if (!read_context_settings(in, block.context)) header.too_new = true;
    read_narrowing(in, block);
  }
  ReadSettings read{known.value_or(block.settings)};
  if (block.uses_model() && !known) read = read_settings(block.settings.framing, block.size, in);
  return end_header(in, header, read, block);
}

std::optional<Header> end_header(Reader& in, Header header, const ReadSettings& read,
                                 Block& block) {
  const std::uint32_t padding = in.align();
  if (in.exhausted()) return std::nullopt;
  if (block.size > kMaxBlockBytes) throw_damaged("a block is larger than the limit of 128 KiB");
  if (!read.valid()) throw_damaged("a setting is out of range");
  const bool grown = (block.kind != Block::Kind::kStored && header.payload_size >= block.size) ||
                     block.narrowing.value_or(Narrowing{}).size > block.size;
  // Where there are groups, a position names one block, so only the last may be empty.
  const bool misplaced = block.rules().has_groups && block.size == 0 && !block.last;
  if (padding != 0 || grown || misplaced || block.tokens > block.most_tokens()) {
    throw_damaged("a block's sizes do not fit together");
  }
  block.settings = read.settings;
  header.too_new = header.too_new || read.too_new;
  return header;
}

}  // namespace driftzip
