#include "format/frame.hpp"

#include <algorithm>
#include <cassert>

#include "base/checksum.hpp"
#include "coders/side_stream.hpp"
#include "format/block_header.hpp"

namespace driftzip {
namespace {

constexpr std::string_view kTrailingData = "the archive is whole, but other data follows it: ";

void write_link(const Place& place, BitWriter& out) {
  out.put(place.position, 48);
  out.put(place.previous, 32);
}

std::uint64_t read_wide(Reader& in, int bits) {
  const std::uint64_t high = in.bits(bits - 32);
  return high << 32 | in.bits(32);
}

/// Where there are groups, the CRC also covers the place of a block that does not state it. A
/// missing or moved block then shows before the model has run.
std::uint16_t crc_of(const Block& block, std::string_view bytes) {
  if (!block.rules().has_groups || block.place.opens_group) return crc16(bytes);
  BitWriter link;
  write_link(block.place, link);
  return crc16(link.bytes() + std::string(bytes));
}

/// A frame with groups XORs payloads with a fixed sequence. An archive that is stored inside
/// another then shows no headers, which a search for the next group after damage could take for the
/// outer one's.
std::string scrambled(std::string_view payload) {
  std::string bytes(payload);
  std::uint64_t key = 0;
  for (std::size_t i = 0; i < bytes.size(); ++i, key >>= 8) {
    if (i % 8 == 0) key = fold(0, i / 8);
    bytes[i] = static_cast<char>(bytes[i] ^ key);
  }
  return bytes;
}

void write_opening(const Block& block, BitWriter& out) {
  if (!block.first && !block.place.opens_group) return;
  out.put(static_cast<std::uint8_t>(kMagicByte), 8);
  out.put(block.first ? kMagicNibble : kGroupNibble, 4);
  out.put(block.rules().version, 4);
  if (block.first) return;
  write_link(block.place, out);
  out.put(block.place.tag, 32);
  if (block.rules().groups_state_distance) out.put(block.place.distance, 48);
}

Place read_group_header(Framing framing, Reader& in) {
  in.bytes(2);
  Place place{read_wide(in, 48), in.bits(32), in.bits(32)};
  if (rules_of(framing).groups_state_distance) place.distance = read_wide(in, 48);
  return place;
}

std::optional<Framing> marked_by(std::string_view bytes, unsigned nibble) {
  if (!bytes.starts_with(kMagicByte) || byte_at(bytes, 1) >> 4 != nibble) return std::nullopt;
  return framing_of_version(byte_at(bytes, 1) & 15);
}

}  // namespace

std::optional<Framing> frame_marked_by(std::string_view bytes) {
  return marked_by(bytes, kMagicNibble);
}

std::optional<Framing> group_marked_by(std::string_view bytes) {
  const std::optional<Framing> framing = marked_by(bytes, kGroupNibble);
  return framing && rules_of(*framing).has_groups ? framing : std::nullopt;
}

std::string write_block(const Block& block, bool with_settings) {
  assert(!block.first || block.place == Place{});
  const bool grouped = block.rules().has_groups;
  BitWriter header;
  if (grouped || block.first) write_opening(block, header);
  write_header(block, with_settings, header);
  std::string bytes = header.bytes() + (grouped ? scrambled(block.payload) : block.payload);

  BitWriter checksums;
  checksums.put(block.checksum ^ (grouped ? block.place.checksum_mask() : 0), 32);
  if (!grouped && block.last && !block.first) checksums.put(block.frame_checksum, 64);
  checksums.put(crc_of(block, bytes + checksums.bytes()), 16);
  return bytes += checksums.bytes();
}

void throw_not_an_archive() {
  throw Error(ErrorCode::kNotAnArchive,
              "not a driftzip (.drz) archive; check the file, or give --base64 to find one "
              "in a mail, or --message or --bare if it was written with that flag");
}

void throw_trailing_data(const std::string& where, const std::string& remedy) {
  throw Error(ErrorCode::kDamaged, std::string(kTrailingData) + where + "; " + remedy);
}

bool is_trailing_data(const Error& error) {
  return error.code() == ErrorCode::kDamaged &&
         std::string_view(error.what()).starts_with(kTrailingData);
}

void FrameParser::Expectation::advance_past(const Block& block) {
  in_frame = !block.last;
  framing = block.settings.framing;
  place = block.next_place();
  if (block.uses_model()) settings = block.settings;
  if (block.ends_group()) settings.reset();
}

void FrameParser::feed(std::string_view bytes) {
  discarded_ += consumed_;
  buffer_.erase(0, consumed_);
  consumed_ = 0;
  buffer_ += bytes;
}

void FrameParser::skip_padding() {
  if (!seen_frame_ || expected_.in_frame) return;
  consumed_ = std::min(buffer_.find_first_not_of('\0', consumed_), buffer_.size());
}

Framing FrameParser::check_magic(std::string_view bytes) const {
  const unsigned second = byte_at(bytes, 1);
  if (bytes[0] != kMagicByte || (bytes.size() > 1 && (second >> 4 != kMagicNibble))) {
    if (seen_frame_) {
      throw_trailing_data("trailing bytes at offset " + std::to_string(offset()),
                          "cut them off, unless they are a further archive that is damaged");
    }
    throw_not_an_archive();
  }
  if (bytes.size() < 2) return kNewestFraming;  // The caller will find that it needs more.
  if (const std::optional<Framing> framing = frame_marked_by(bytes)) return *framing;
  const unsigned version = second & 15;
  if (version == 0) throw_damaged("its format version is 0");
  throw Error(ErrorCode::kTooNew, "the archive has format version " + std::to_string(version) +
                                      ", which is too new for this driftzip; upgrade driftzip");
}

/// Reads the magic number or the group's header, if one is due.
Block FrameParser::open_block(std::string_view bytes, Reader& in) const {
  const std::optional<Framing> group = group_marked_by(bytes);
  if (searching_ && group) {
    return {
        .first = false, .settings = {.framing = *group}, .place = read_group_header(*group, in)};
  }
  if (!expected_.in_frame) {
    in.bytes(2);
    return {.settings = {.framing = check_magic(bytes)}};
  }
  if (expected_.place.opens_group) {
    const Place stated = read_group_header(expected_.framing, in);
    if (!in.exhausted() && (group != expected_.framing || stated != expected_.place)) {
      throw_damaged("a group is missing, out of order, or has a wrong header");
    }
  }
  return {.first = false, .settings = {.framing = expected_.framing}, .place = expected_.place};
}

std::uint16_t FrameParser::crc_of_unread(const Block& block, std::size_t bytes) {
  // Each false marker can claim a whole block, so a search must not read all of it each time.
  if (searching_) return crcs_.crc_of(unread().substr(0, bytes), offset());
  return crc_of(block, unread().substr(0, bytes));
}

std::optional<Block> FrameParser::next() {
  skip_padding();
  const std::string_view bytes = unread();
  if (bytes.empty()) return std::nullopt;
  Reader in(bytes);
  Block block = open_block(bytes, in);
  const std::optional<Header> header = read_header(in, expected_.settings, block);
  if (!header) return std::nullopt;

  const bool grouped = block.rules().has_groups;
  const std::string_view payload = in.bytes(header->payload_size);
  block.checksum = in.bits(32) ^ (grouped ? block.place.checksum_mask() : 0);
  if (!grouped && block.last && !block.first) block.frame_checksum = read_wide(in, 64);
  const std::size_t covered = in.offset();
  const std::uint32_t crc = in.bits(16);
  if (in.exhausted()) return std::nullopt;
  if (crc != crc_of_unread(block, covered)) {
    throw_damaged(grouped && !block.first ? "a block fails its CRC, or one before it is missing"
                                          : "a block fails its CRC");
  }
  if (header->too_new) {
    throw Error(ErrorCode::kTooNew,
                "the archive has a kind of block or a setting that is too new for this driftzip; "
                "upgrade driftzip");
  }

  block.payload = grouped ? scrambled(payload) : std::string(payload);
  block.archive_bytes = static_cast<std::uint32_t>(in.offset());
  consumed_ += in.offset();
  seen_frame_ = true;
  searching_ = false;
  expected_.advance_past(block);
  return block;
}

void FrameParser::resynchronize(std::size_t bytes) {
  consumed_ += bytes;
  expected_ = {};
  searching_ = true;
}

void FrameParser::finish() const {
  if (at_frame_end()) return;
  throw Error(ErrorCode::kTruncated,
              "the archive is truncated: it ends before its last block does; copy or download "
              "it again");
}

}  // namespace driftzip
