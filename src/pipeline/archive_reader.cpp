#include "pipeline/archive_reader.hpp"

#include <utility>

#include "coders/side_stream.hpp"
#include "format/bare.hpp"

namespace driftzip {
namespace {

constexpr std::size_t kMostLeadingSpace = 1 << 16;

}  // namespace

ArchiveReader::ArchiveReader(bool bare, bool base64)
    : bare_(bare),
      armour_(!bare    ? Armour::kUnknown
              : base64 ? Armour::kBase64
                       : Armour::kNone) {}

void ArchiveReader::feed(std::string_view bytes) {
  std::string buffer;
  if (armour_ == Armour::kUnknown) {
    armour_ = detect_armour(held_ += bytes);
    if (armour_ == Armour::kUnknown && (closed_ || held_.size() > kMostLeadingSpace)) {
      armour_ = Armour::kNone;
    }
    if (armour_ == Armour::kUnknown) return;
    bytes = buffer = std::exchange(held_, {});
  }
  if (armour_ == Armour::kBase64) bytes = buffer = base64_.feed(bytes);
  if (!bare_) return parser_.feed(bytes);
  if ((held_ += bytes).size() > kMaxBlockBytes + 3) throw_damaged("it is too long to be bare");
}

void ArchiveReader::close() {
  closed_ = true;
  feed({});
}

std::optional<Block> ArchiveReader::next() {
  if (bare_) {
    if (!closed_ || std::exchange(message_read_, true)) return std::nullopt;
    return read_bare(held_);
  }
  std::optional<Block> block = parser_.next();
  if (!block && closed_) parser_.finish();
  return block;
}

}  // namespace driftzip
