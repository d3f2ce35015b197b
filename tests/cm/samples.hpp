// Made-up texts for the context model's tests. They are the same on every machine.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "base/hash.hpp"
#include "cm/analysis.hpp"

namespace driftzip::cm {

class Samples {
 public:
  explicit Samples(std::uint64_t seed) : state_(mix64(seed)) {}

  std::size_t below(std::size_t limit) {
    return static_cast<std::size_t>(mix64(state_ += kGolden) % limit);
  }

  std::string noise(std::size_t size) {
    std::string text;
    while (text.size() < size) text += static_cast<char>(below(256));
    return text;
  }

  /// One of 16 words: 4 bits.
  std::string word() {
    constexpr std::array<std::string_view, 16> kWords = {
        "ferry", "orchard", "lantern", "quay",  "tide",   "apple", "rope",  "harbour",
        "gull",  "ladder",  "café",    "cider", "anchor", "frost", "plank", "meadow"};
    return std::string(kWords[below(kWords.size())]);
  }

  /// A word that is all but sure to be new.
  std::string new_word() {
    std::string text;
    for (std::size_t left = 5 + below(5); left > 0; --left)
      text += static_cast<char>('a' + below(26));
    return text;
  }

  /// Lines of new words.
  std::string prose(std::size_t lines) {
    std::string text;
    for (std::size_t i = 1; i <= 8 * lines; ++i) text += new_word() + (i % 8 == 0 ? "\n" : " ");
    return text;
  }

  /// Each line holds 12 bits: a word, one of four steps of the clock, and one of 64 sizes.
  std::string log(std::size_t lines) {
    std::string text;
    for (std::size_t line = 0, clock = 1700000000; line < lines; ++line) {
      clock += below(4);
      text += std::to_string(clock) + " INFO [job " + std::to_string(line + 1) + "] fetched /srv/";
      text += word();
      text += ".tar in " + std::to_string(100 + below(64)) + " ms\n";
    }
    return text;
  }

  /// Each row holds 8 bits, in two words. Its last column follows from its second.
  std::string table(std::size_t rows) {
    std::string text = "id,name,note,length\r\n";
    for (std::size_t row = 0; row < rows; ++row) {
      const std::string name = word();
      text += std::to_string(5 * row) + "," + name + ",\"seen, with " + word() + "\",";
      text += std::to_string(name.size() * name[0]) + "\r\n";
    }
    return text;
  }

  /// Each record holds 5 bits.
  std::string json_lines(std::size_t records) {
    std::string text;
    for (std::size_t record = 0; record < records; ++record) {
      text += R"({"id":)" + std::to_string(record) + R"(,"user":{"name":")" + word();
      text +=
          R"(\n","tags":["a","b"]},"ok":)" + std::string(below(2) == 0 ? "true" : "false") + "}\n";
    }
    return text;
  }

  /// Some of everything, with a repeat that is long enough to be copied and an edit within it.
  std::string medley() {
    std::string text = log(20);
    text += table(30);
    text += json_lines(12);
    text += noise(100) + std::string(600, '\0') + "\n\n\n";
    text += prose(4);
    std::string again = text;
    again.insert(2000, "an edit\n");
    return text + again;
  }

  /// Spans at any places, of which some touch.
  std::vector<Span> spans(std::size_t size, std::size_t scale) {
    std::vector<Span> chosen;
    for (std::size_t begin = below(scale); begin < size;) {
      const std::size_t end = std::min(size, begin + 1 + below(scale));
      chosen.push_back({begin, end});
      begin = end + below(scale);
    }
    return chosen;
  }

 private:
  std::uint64_t state_;
};

}  // namespace driftzip::cm
