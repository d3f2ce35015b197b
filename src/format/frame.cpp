#include "format/frame.hpp"

#include <algorithm>
#include <bit>

#include "base/checksum.hpp"
#include "coders/side_stream.hpp"

namespace driftzip {
namespace {

/// The high half of the second byte. The low half is the version.
constexpr unsigned kMagicNibble = 0xD;

constexpr std::string_view kTrailingData = "the archive is whole, but other data follows it: ";

int width_of(std::uint32_t value) { return static_cast<int>(std::bit_width(value)); }

/// Counts that cannot pass a block's size take only the bits that it needs.
int count_width(std::uint32_t size) { return size == 0 ? 0 : width_of(size - 1); }

std::uint32_t read_size(Reader& in) {
  const auto width = static_cast<int>(in.bits(5));
  return width == 0 ? 0 : 1U << (width - 1) | in.bits(width - 1);
}

}  // namespace

std::string write_block(const Block& block, bool with_settings) {
  BitWriter header;
  if (block.first) {
    header.put(static_cast<std::uint8_t>(kMagicByte), 8);
    header.put(kMagicNibble << 4 | kFormatVersion, 8);
  }
  header.put(block.last, 1);
  header.put(static_cast<unsigned>(block.kind), 2);
  header.put(width_of(block.size), 5);
  header.put(block.size, width_of(block.size) - 1);
  if (block.kind != Block::Kind::kStored) header.put(block.payload.size(), count_width(block.size));
  if (block.uses_model()) {
    header.put(block.tokens - 1, count_width(block.size));
    header.put(block.mixed, 1);
    if (with_settings) write_settings(block.settings, header);
  }
  std::string bytes = header.bytes() + block.payload;

  BitWriter checksums;
  checksums.put(block.checksum, 32);
  if (block.last && !block.first) checksums.put(block.frame_checksum, 64);
  checksums.put(crc16(bytes + checksums.bytes()), 16);
  return bytes += checksums.bytes();
}

void throw_not_an_archive() {
  throw Error(ErrorCode::kNotAnArchive,
              "not a driftzip (.drz) archive; check the file, or give --base64 to find one "
              "in a mail, or --bare if it was written that way");
}

void throw_trailing_data(const std::string& where, const std::string& remedy) {
  throw Error(ErrorCode::kDamaged, std::string(kTrailingData) + where + "; " + remedy);
}

bool is_trailing_data(const Error& error) {
  return error.code() == ErrorCode::kDamaged &&
         std::string_view(error.what()).starts_with(kTrailingData);
}

void FrameParser::feed(std::string_view bytes) {
  discarded_ += consumed_;
  buffer_.erase(0, consumed_);
  consumed_ = 0;
  buffer_ += bytes;
}

void FrameParser::skip_padding() {
  if (!seen_frame_ || in_frame_) return;
  consumed_ = std::min(buffer_.find_first_not_of('\0', consumed_), buffer_.size());
}

void FrameParser::check_magic(std::string_view bytes) const {
  const unsigned second = byte_at(bytes, 1);
  if (bytes[0] != kMagicByte || (bytes.size() > 1 && (second >> 4 != kMagicNibble))) {
    if (seen_frame_) {
      throw_trailing_data("trailing bytes at offset " + std::to_string(offset()),
                          "cut them off, unless they are a further archive that is damaged");
    }
    throw_not_an_archive();
  }
  if (bytes.size() < 2) return;
  const unsigned version = second & 15;
  if (version == 0) throw_damaged("its format version is 0");
  if (version > kFormatVersion) {
    throw Error(ErrorCode::kTooNew, "the archive has format version " + std::to_string(version) +
                                        ", which is too new for this driftzip; upgrade driftzip");
  }
}

std::optional<Block> FrameParser::next() {
  skip_padding();
  const std::string_view bytes = std::string_view(buffer_).substr(consumed_);
  if (bytes.empty()) return std::nullopt;
  Reader in(bytes);
  Block block{.first = !in_frame_};
  if (block.first) {
    check_magic(bytes);
    in.bytes(2);
  }
  block.last = in.flag();
  block.kind = static_cast<Block::Kind>(in.bits(2));
  block.size = read_size(in);
  const bool stored = block.kind == Block::Kind::kStored;
  const std::uint32_t payload_size = stored ? block.size : in.bits(count_width(block.size));
  std::optional<Settings> settings = settings_;
  if (block.uses_model()) {
    block.tokens = in.bits(count_width(block.size)) + 1;
    block.mixed = in.flag();
    if (!settings) settings = read_settings(in);
  }
  const std::uint32_t padding = in.align();
  if (in.exhausted()) return std::nullopt;
  if (block.size > kMaxBlockBytes) throw_damaged("a block is larger than the limit of 128 KiB");
  if (block.uses_model() && !settings) throw_damaged("a setting is out of range");
  if (padding != 0 || block.tokens > block.size || (!stored && payload_size >= block.size)) {
    throw_damaged("a block's sizes do not fit together");
  }

  const std::string_view payload = in.bytes(payload_size);
  block.checksum = in.bits(32);
  if (block.last && !block.first) {
    block.frame_checksum = std::uint64_t{in.bits(32)} << 32;
    block.frame_checksum |= in.bits(32);
  }
  const std::string_view covered = bytes.substr(0, in.offset());
  const std::uint32_t crc = in.bits(16);
  if (in.exhausted()) return std::nullopt;
  if (crc != crc16(covered)) throw_damaged("a block fails its CRC");

  block.payload = payload;
  if (settings) block.settings = *settings;
  consumed_ += in.offset();
  in_frame_ = !block.last;
  seen_frame_ = true;
  settings_ = block.last ? std::nullopt : settings;
  return block;
}

void FrameParser::finish() const {
  if (at_frame_end()) return;
  throw Error(ErrorCode::kTruncated,
              "the archive is truncated: it ends before its last block does; copy or download "
              "it again");
}

}  // namespace driftzip
