// Base64, and the search for it in a mail.
#include "format/base64.hpp"

#include <algorithm>
#include <vector>

#include "base/checksum.hpp"
#include "format/archive_reader.hpp"
#include "target.hpp"

namespace driftzip {
namespace {

struct Found {
  std::vector<std::string> payloads;
  std::optional<ErrorCode> error;

  bool operator==(const Found&) const = default;
};

Found read_in_pieces(std::string_view text, std::size_t piece_size, bool base64) {
  Found found;
  ArchiveReader reader(base64);
  try {
    for (std::size_t at = 0; at < text.size() + piece_size; at += piece_size) {
      at < text.size() ? reader.feed(text.substr(at, piece_size)) : reader.close();
      while (const std::optional<Block> block = reader.next()) {
        found.payloads.push_back(block->payload);
      }
    }
  } catch (const Error& error) {
    found.error = error.code();
  }
  return found;
}

std::string to_base64(std::string_view bytes) {
  Base64Encoder encoder;
  std::string text = encoder.feed(bytes.substr(0, bytes.size() / 3));
  text += encoder.feed(bytes.substr(bytes.size() / 3));
  return text + encoder.finish();
}

/// A quoted archive is found between any two texts, unless a faulty one before it is reported.
void check_planted_archive(std::string_view text) {
  const std::string payload(text.substr(0, 200));
  const Block block{.size = static_cast<std::uint32_t>(payload.size()),
                    .checksum = checksum32(payload),
                    .payload = payload,
                    .settings = {.framing = Framing::kFrameV1}};
  std::string quoted = "\n\n> ";
  for (const char character : to_base64(write_block(block, false))) {
    quoted += character == '\n' ? "\r\n> " : std::string(1, character);
  }
  const std::string before = "Hello,\n" + std::string(text.substr(0, text.size() / 2)) + "\n";
  const std::string mail = before + quoted + std::string(text.substr(text.size() / 2));
  const Found found = read_in_pieces(mail, mail.size(), true);
  if (std::ranges::count(found.payloads, payload) > 0) return;
  require(found.error && found.error != ErrorCode::kNotAnArchive);
  require(std::ranges::count(before, '9') >= 2);
}

}  // namespace

void fuzz(std::string_view bytes) {
  require(Base64Decoder().feed(to_base64(bytes)) == bytes);
  check_planted_archive(bytes);

  const Found strict = read_in_pieces(bytes, bytes.size() + 1, false);
  const Found searched = read_in_pieces(bytes, bytes.size() + 1, true);
  // The search finds all that is read without it, however the text arrives.
  require(strict.error || strict.payloads == searched.payloads);
  require(searched == read_in_pieces(bytes, 1 + bytes.size() % 7, true));
  require(searched.error != ErrorCode::kNotAnArchive || searched.payloads.empty());
}

}  // namespace driftzip
