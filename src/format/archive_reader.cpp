#include "format/archive_reader.hpp"

#include <algorithm>
#include <utility>

#include "coders/side_stream.hpp"
#include "format/legacy/bare.hpp"
#include "format/lookalikes.hpp"

namespace driftzip {
namespace {

constexpr std::size_t kMostLeadingSpace = 1 << 16;

[[noreturn]] void throw_trailing_text() {
  throw_trailing_data("trailing text after its base64",
                      "give --base64 to ignore the text around an archive");
}

[[noreturn]] void throw_foreign_character() {
  throw Error(ErrorCode::kDamaged,
              "the archive is damaged (its text has a character that is not base64); give "
              "--base64 if a mail program quoted it, or restore it from another copy");
}

}  // namespace

ArchiveReader::ArchiveReader(Framing framing, bool base64) : framing_(framing), base64_(base64) {}

void ArchiveReader::salvage() {
  salvager_.emplace();
  decoder_ = Base64Decoder(true);
}

std::optional<Damage> ArchiveReader::take_damage() {
  std::optional<Damage> damage = salvager_ ? salvager_->take_damage() : std::nullopt;
  try {
    // The parser's offset would count decoded bytes, which the user never sees.
    if (damage && armour_ == Armour::kBase64 && is_trailing_data(damage->cause)) {
      throw_trailing_text();
    }
  } catch (const Error& error) {
    damage->cause = error;
  }
  return damage;
}

void ArchiveReader::feed(std::string_view bytes) {
  if (!rules_of(framing_).has_frame) return feed_bare(bytes);
  if (search_) return search_->feed(bytes);
  if (armour_ != Armour::kUnknown) {
    // Binary input is kept whole, as it may yet prove to be a mail. One block bounds it.
    const bool keep = armour_ == Armour::kNone || held_.size() < 2 * kMostLeadingSpace;
    if (!seen_block_ && !salvager_ && keep) held_ += bytes;
    return feed_frames(bytes);
  }
  held_ += bytes;
  if (base64_ && !held_.empty() && held_[0] != kMagicByte) {
    return search_.emplace().feed(std::exchange(held_, {}));
  }
  armour_ = detect_armour(held_);
  if (armour_ == Armour::kUnknown && (closed_ || held_.size() > kMostLeadingSpace)) {
    armour_ = Armour::kNone;
  }
  if (armour_ != Armour::kUnknown) feed_frames(held_);
}

void ArchiveReader::feed_bare(std::string_view bytes) {
  if (base64_) {
    // With no magic number a message cannot be searched for, but it can be freed of quoting.
    std::string text(bytes);
    std::erase(text, '>');
    held_ += decoder_.feed(text);
    if (decoder_.stopped()) throw_damaged("its text has a character that is not base64");
  } else {
    held_ += bytes;
  }
  if (held_.size() > kMaxBlockBytes + 3) throw_damaged("it is too long to be bare");
}

void ArchiveReader::feed_frames(std::string_view bytes) {
  const std::string decoded = armour_ == Armour::kBase64 ? decoder_.feed(bytes) : std::string();
  if (armour_ == Armour::kBase64) bytes = decoded;
  salvager_ ? salvager_->feed(bytes) : parser_.feed(bytes);
}

void ArchiveReader::close() {
  closed_ = true;
  feed({});
  if (search_) search_->close();
  if (salvager_) salvager_->feed(decoder_.finish());
  if (salvager_) salvager_->close();
}

std::optional<Block> ArchiveReader::next() {
  if (search_) return search_->next();
  if (salvager_) return salvager_->next();
  if (rules_of(framing_).has_frame) return seen_block_ ? next_of_frames() : first_of_frames();
  if (!closed_ || std::exchange(seen_block_, true)) return std::nullopt;
  return legacy::read_bare(held_);
}

std::optional<Block> ArchiveReader::next_of_frames() {
  std::optional<Block> block;
  try {
    block = parser_.next();
  } catch (const Error& error) {
    // The parser's offset would count decoded bytes, which the user never sees.
    if (armour_ == Armour::kBase64 && is_trailing_data(error)) throw_trailing_text();
    throw;
  }
  if (block) return block;
  if (decoder_.stopped())
    parser_.at_frame_end() ? throw_trailing_text() : throw_foreign_character();
  if (closed_) parser_.finish();
  return std::nullopt;
}

/// Until one block has passed its CRC, a fault may only mean that the input is some other text.
std::optional<Block> ArchiveReader::first_of_frames() {
  try {
    std::optional<Block> block = next_of_frames();
    seen_block_ = block.has_value();
    if (seen_block_) held_ = {};
    return block;
  } catch (const Error& error) {
    if (error.code() == ErrorCode::kNotAnArchive && !base64_) throw;
    const bool can_tell = closed_ || held_.size() >= kLookalikeSampleBytes ||
                          (armour_ == Armour::kNone && has_binary_byte(held_));
    if (!can_tell) return std::nullopt;  // The parser will throw again.
    if (error.code() != ErrorCode::kNotAnArchive && !is_plain_text()) throw;
  }
  if (!base64_) throw_not_an_archive();
  search_.emplace().feed(std::exchange(held_, {}));
  if (closed_) search_->close();
  return search_->next();
}

bool ArchiveReader::is_plain_text() const {
  if (armour_ != Armour::kBase64) return looks_like_legacy_text(held_);
  std::string text = held_.substr(held_.find('9'), 4 * kLookalikeSampleBytes);
  std::erase(text, '\0');
  return !starts_like_base64(text);
}

std::optional<std::uint64_t> ArchiveReader::offset() const {
  if (search_ || armour_ != Armour::kNone) return std::nullopt;
  return parser_.offset();
}

bool ArchiveReader::at_frame_end() const {
  return search_ ? search_->at_frame_end() : parser_.at_frame_end();
}

}  // namespace driftzip
