#include "format/block_header.hpp"

#include <bit>
#include <cassert>

#include "coders/side_stream.hpp"

namespace driftzip {
namespace {

/// Version 2's values of the two bits for the kind.
enum KindCode : unsigned { kStoredCode, kLaterCode, kZstdCode, kModelCode };

/// A version 2 model block states its size's width in a bit less, which pays for a longer field for
/// the model.
constexpr int kLeastModelWidth = std::bit_width(kMinModelBlockBytes);

int width_of(std::uint32_t value) { return static_cast<int>(std::bit_width(value)); }

bool is_version_2(const Block& block) { return block.settings.framing == Framing::kFrameV2; }

void write_kind(const Block& block, BitWriter& out) {
  if (!is_version_2(block)) return out.put(static_cast<unsigned>(block.kind), 2);
  const bool stored = block.kind == Block::Kind::kStored;
  out.put(block.uses_model() ? kModelCode : stored ? kStoredCode : kZstdCode, 2);
  if (!block.last) out.put(block.closes_group, 1);
  if (block.uses_model()) out.put(block.kind == Block::Kind::kModelWithSide, 1);
}

/// False for a later release's kind, which is laid out as a zstd block is.
bool read_kind(Reader& in, Block& block) {
  const std::uint32_t code = in.bits(2);
  if (!is_version_2(block)) {
    block.kind = static_cast<Block::Kind>(code);
    return true;
  }
  block.closes_group = !block.last && in.flag();
  if (code == kModelCode) {
    block.kind = in.flag() ? Block::Kind::kModelWithSide : Block::Kind::kModel;
  } else {
    block.kind = code == kStoredCode ? Block::Kind::kStored : Block::Kind::kZstd;
  }
  return code != kLaterCode;
}

void write_size(const Block& block, BitWriter& out) {
  const int width = width_of(block.size);
  if (is_version_2(block) && block.uses_model()) {
    assert(width >= kLeastModelWidth);
    out.put(width - kLeastModelWidth, 4);
  } else {
    out.put(width, 5);
  }
  out.put(block.size, width - 1);
}

std::uint32_t read_size(Reader& in, const Block& block) {
  const bool short_field = is_version_2(block) && block.uses_model();
  const auto width = static_cast<int>(short_field ? in.bits(4) + kLeastModelWidth : in.bits(5));
  return width == 0 ? 0 : 1U << (width - 1) | in.bits(width - 1);
}

void check_sizes(const Block& block, std::uint32_t payload_size, std::uint32_t padding) {
  const bool grown = block.kind != Block::Kind::kStored && payload_size >= block.size;
  // In version 2 a position names one block, so only the last may be empty.
  const bool fits = is_version_2(block) ? block.size > 0 || block.last : block.tokens <= block.size;
  if (padding != 0 || grown || !fits) throw_damaged("a block's sizes do not fit together");
}

}  // namespace

int count_width(std::uint32_t size) { return size == 0 ? 0 : width_of(size - 1); }

void write_header(const Block& block, bool with_settings, BitWriter& out) {
  out.put(block.last, 1);
  write_kind(block, out);
  write_size(block, out);
  if (block.kind != Block::Kind::kStored) out.put(block.payload.size(), count_width(block.size));
  if (!block.uses_model()) return;
  out.put(block.tokens - 1, count_width(block.size));
  if (!is_version_2(block)) out.put(block.mixed, 1);
  if (with_settings) write_settings(block.settings, block.size, out);
}

std::optional<Header> read_header(Reader& in, const std::optional<Settings>& known, Block& block) {
  block.last = in.flag();
  const bool known_kind = read_kind(in, block);
  block.size = read_size(in, block);
  const bool stored = block.kind == Block::Kind::kStored;
  const std::uint32_t payload_size = stored ? block.size : in.bits(count_width(block.size));
  ReadSettings read{known.value_or(block.settings)};
  if (block.uses_model()) {
    block.tokens = in.bits(count_width(block.size)) + 1;
    block.mixed = !is_version_2(block) && in.flag();
    if (!known) read = read_settings(block.settings.framing, block.size, in);
  }
  const std::uint32_t padding = in.align();
  if (in.exhausted()) return std::nullopt;
  if (block.size > kMaxBlockBytes) throw_damaged("a block is larger than the limit of 128 KiB");
  if (!read.in_range) throw_damaged("a setting is out of range");
  check_sizes(block, payload_size, padding);
  block.settings = read.settings;
  return Header{payload_size, !known_kind || read.too_new};
}

}  // namespace driftzip
