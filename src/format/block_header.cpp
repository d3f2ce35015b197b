#include "format/block_header.hpp"

#include <bit>
#include <cassert>

#include "coders/side_stream.hpp"
#include "format/legacy/version_1_header.hpp"

namespace driftzip {
namespace {

/// The values of the two bits for the kind.
enum KindCode : unsigned { kStoredCode, kLaterCode, kZstdCode, kModelCode };

int width_of(std::uint32_t value) { return static_cast<int>(std::bit_width(value)); }

/// A model block states its size's width in a bit less, which pays for a longer field for the
/// model.
SizeField size_field(const Block& block) {
  if (!block.uses_model()) return kAnySize;
  return {4, width_of(block.rules().least_model_block_bytes)};
}

void write_kind(const Block& block, BitWriter& out) {
  const bool stored = block.kind == Block::Kind::kStored;
  out.put(block.uses_model() ? kModelCode : stored ? kStoredCode : kZstdCode, 2);
  if (!block.last) out.put(block.closes_group, 1);
  if (block.uses_model()) out.put(block.kind == Block::Kind::kModelWithSide, 1);
}

/// False for a later release's kind, which is laid out as a zstd block is.
bool read_kind(Reader& in, Block& block) {
  const std::uint32_t code = in.bits(2);
  block.closes_group = !block.last && in.flag();
  if (code == kModelCode) {
    block.kind = in.flag() ? Block::Kind::kModelWithSide : Block::Kind::kModel;
  } else {
    block.kind = code == kStoredCode ? Block::Kind::kStored : Block::Kind::kZstd;
  }
  return code != kLaterCode;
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
  if (!block.uses_model()) return;
  out.put(block.tokens - 1, count_width(block.size));
  if (with_settings) write_settings(block.settings, block.size, out);
}

std::optional<Header> read_header(Reader& in, const std::optional<Settings>& known, Block& block) {
  if (block.rules().header == HeaderLayout::kVersion1) {
    return legacy::read_version_1_header(in, known, block);
  }
  block.last = in.flag();
  const bool known_kind = read_kind(in, block);
  block.size = read_size(in, size_field(block));
  const bool stored = block.kind == Block::Kind::kStored;
  const Header header{stored ? block.size : in.bits(count_width(block.size)), !known_kind};
  ReadSettings read{known.value_or(block.settings)};
  if (block.uses_model()) {
    block.tokens = in.bits(count_width(block.size)) + 1;
    if (!known) read = read_settings(block.settings.framing, block.size, in);
  }
  return end_header(in, header, read, block);
}

std::optional<Header> end_header(Reader& in, Header header, const ReadSettings& read,
                                 Block& block) {
  const std::uint32_t padding = in.align();
  if (in.exhausted()) return std::nullopt;
  if (block.size > kMaxBlockBytes) throw_damaged("a block is larger than the limit of 128 KiB");
  if (!read.valid()) throw_damaged("a setting is out of range");
  const bool grown = block.kind != Block::Kind::kStored && header.payload_size >= block.size;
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
