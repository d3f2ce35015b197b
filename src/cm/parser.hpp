// Follows the structure of a text, byte by byte: its words, numbers, lines and fields.
#pragma once

#include <array>
#include <cstdint>

#include "cm/features.hpp"
#include "cm/history.hpp"

namespace driftzip::cm {

class Parser {
 public:
  /// Brings `features` up to date with the byte at `position`, all but those of the matches.
  void read(const History& history, std::uint32_t position, Features& features);

  [[nodiscard]] std::uint32_t line_above() const { return line_above_; }
  /// Where the current field began last time, or 0.
  [[nodiscard]] std::uint32_t field_above() const { return field_above_; }

 private:
  static constexpr std::size_t kPlaces = 4096;
  static constexpr int kMaxDigits = 18;
  static constexpr std::array<std::uint8_t, 4> kDelimiters = {',', '\t', ';', '|'};

  /// The last number in one place of a template.
  struct Number {
    std::uint64_t value = 0;
    std::uint64_t step = 0;  ///< From the one before it, modulo 2^64.
    std::uint16_t check = 0;
    std::uint8_t width = 0;
    std::uint8_t counted = 0;   ///< Which of the last three were the value plus the step.
    std::uint8_t repeated = 0;  ///< Which of the last three were the value.
  };

  struct FieldRecord {
    std::uint32_t start = 0;
    std::uint32_t value = 0;
  };

  struct Bracket {
    std::uint8_t byte = 0;
    std::uint64_t key = 0;
  };

  void read_bytes(std::uint8_t byte, Features& f);
  void read_words(std::uint8_t byte, Features& f);
  void read_skeleton(std::uint8_t byte, Features& f);
  void read_brackets(std::uint8_t byte, Features& f);
  void read_fields(std::uint8_t byte, std::uint32_t next, Features& f);
  void start_field(std::uint64_t field, std::uint32_t next, Features& f);
  void choose_delimiter();
  void read_lines(const History& history, std::uint32_t position, Features& f);
  void read_numbers(std::uint8_t byte, Features& f);
  void end_number(std::uint64_t place);
  void expect_number(Features& f) const;

  // Shift registers, with the newest byte lowest in the first word.
  std::array<std::uint64_t, 2> bytes_{};
  std::array<std::uint64_t, 2> skeleton_{};
  std::uint64_t shape_ = 0;
  std::uint8_t last_ = 0;  ///< The byte before the one being read.
  std::array<std::uint16_t, 256> followers1_{};
  std::array<std::uint16_t, kPlaces> followers2_{};

  std::array<std::uint32_t, kPlaces> token_lines_{};

  std::uint32_t line_ = 0;
  std::uint32_t line_start_ = 0;
  std::uint32_t line_above_ = 0;
  std::uint32_t indent_ = 0;
  std::uint32_t indent_above_ = 0;
  std::uint8_t ending_ = 0;

  bool quoted_ = false;
  bool escaped_ = false;
  std::uint64_t string_ = 0;
  std::uint64_t key_ = 0;
  std::array<Bracket, 16> brackets_{};  ///< A stack that wraps around.
  std::uint32_t depth_ = 0;
  std::uint32_t json_lines_ = 0;  ///< For how many more line ends the text counts as JSON.

  std::uint8_t delimiter_ = ' ';
  std::array<std::uint32_t, 4> delimiters_{};
  std::array<std::uint32_t, 4> delimiters_above_{};
  std::array<std::uint32_t, 4> delimiter_scores_{};
  std::uint32_t field_index_ = 0;
  std::uint32_t field_above_ = 0;
  std::array<FieldRecord, kPlaces / 4> fields_{};

  std::uint64_t number_ = 0;
  int width_ = 0;
  unsigned carry_ = 0;  ///< How the number before compared with the last in its own place.
  std::array<Number, kPlaces / 2> numbers_{};
};

}  // namespace driftzip::cm
