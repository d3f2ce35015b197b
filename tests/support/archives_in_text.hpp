// Small stored archives as base64, and what ArchiveReader finds in a text.
#pragma once

#include <gtest/gtest.h>

#include "base/checksum.hpp"
#include "format/archive_reader.hpp"
#include "support/product.hpp"

namespace driftzip::test {

struct Read {
  std::string bytes;
  std::optional<ErrorCode> error;
  std::string message;
  bool trailing = false;
};

inline std::string stored(const std::string& bytes, bool first = true, bool last = true) {
  const auto size = static_cast<std::uint32_t>(bytes.size());
  return write_block({.first = first,
                      .last = last,
                      .size = size,
                      .checksum = checksum32(bytes),
                      .payload = bytes,
                      .settings = {.framing = Framing::kFrameV1}},
                     false);
}

inline std::string base64(std::string_view bytes) {
  Base64Encoder encoder;
  const std::string text = encoder.feed(bytes);
  return text + encoder.finish();
}

inline std::string rewrapped(std::string_view text, std::size_t width, std::string_view line_end) {
  const std::string joined = replaced(text, "\n", "");
  std::string result;
  for (std::size_t at = 0; at < joined.size(); at += width) {
    result.append(joined, at, width).append(line_end);
  }
  return result;
}

inline Read read_in_pieces(std::string_view input, bool search, std::size_t piece_size) {
  Read result;
  ArchiveReader reader(search);
  try {
    for (std::size_t at = 0; at < input.size() + piece_size; at += piece_size) {
      at < input.size() ? reader.feed(input.substr(at, piece_size)) : reader.close();
      while (const std::optional<Block> block = reader.next()) result.bytes += block->payload;
    }
  } catch (const Error& error) {
    return {result.bytes, error.code(), error.what(), is_trailing_data(error)};
  }
  return result;
}

/// Also checks that the result does not depend on how the input arrives.
inline Read read(std::string_view input, bool search) {
  Read whole = read_in_pieces(input, search, input.size() + 1);
  const Read bytewise = read_in_pieces(input, search, 1);
  EXPECT_EQ(whole.bytes, bytewise.bytes);
  EXPECT_EQ(whole.message, bytewise.message);
  return whole;
}

inline void expect_found(const std::string& mail, const std::string& bytes) {
  const Read found = read(mail, true);
  EXPECT_EQ(found.message, "") << mail.substr(0, 600);
  EXPECT_TRUE(found.bytes == bytes) << mail.substr(0, 600);
}

}  // namespace driftzip::test
