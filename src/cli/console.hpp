#pragma once

#include <chrono>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "driftzip/options.hpp"

namespace driftzip::cli {

/// "1.5 MB".
std::string human_size(std::uint64_t bytes);

/// Messages and the progress bar, on standard error. By default only a terminal gets the bar.
class Console {
 public:
  /// `bar` forces the progress bar on or off.
  explicit Console(int verbosity, std::optional<bool> bar = std::nullopt);
  ~Console() { erase_bar(); }
  Console(const Console&) = delete;
  Console& operator=(const Console&) = delete;

  /// Each takes the name of the file concerned, or none. Names are made safe to print.
  void error(std::string_view name, std::string_view message);
  void warn(std::string_view name, std::string_view message);
  void detail(std::string_view name, std::string_view message);

  /// Starts a job of so many input bytes; 0 if that is not known.
  void begin(std::string_view label, std::uint64_t total);
  void show(const Progress& progress);
  void erase_bar();

  [[nodiscard]] const std::string& label() const { return label_; }
  /// Whether an error has been reported.
  [[nodiscard]] bool failed() const { return failed_; }

 private:
  using Clock = std::chrono::steady_clock;

  void print(std::string_view name, std::string_view message);

  int verbosity_;
  bool has_bar_;
  bool bar_drawn_ = false;
  bool failed_ = false;
  std::string label_;
  std::uint64_t total_ = 0;
  Progress last_;
  Clock::time_point started_;
  Clock::time_point drawn_at_;
};

}  // namespace driftzip::cli
