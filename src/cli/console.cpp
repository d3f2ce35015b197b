#include "cli/console.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <cstdio>

#include "base/utf8.hpp"
#include "platform/process.hpp"

namespace driftzip::cli {
namespace {

constexpr std::size_t kBarCells = 20;

void put(const std::string& text) { std::fputs(text.c_str(), stderr); }

std::string clock_time(double seconds) {
  const auto whole = std::llround(seconds);
  if (whole < 3600) return fmt::format("{}:{:02}", whole / 60, whole % 60);
  return fmt::format("{}:{:02}:{:02}", whole / 3600, whole / 60 % 60, whole % 60);
}

}  // namespace

std::string human_size(std::uint64_t bytes) {
  if (bytes < 10'000) return fmt::format("{} B", bytes);
  auto size = static_cast<double>(bytes) / 1000;
  std::string_view units = "kMGTPE";
  for (; size >= 1000; size /= 1000) units.remove_prefix(1);
  return fmt::format("{:.1f} {}B", size, units[0]);
}

Console::Console(int verbosity, std::optional<bool> bar)
    : verbosity_(verbosity), has_bar_(bar.value_or(verbosity >= 0 && stderr_is_terminal())) {}

void Console::print(std::string_view name, std::string_view message) {
  erase_bar();
  put(fmt::format("driftzip: {}{}{}\n", printable(name), name.empty() ? "" : ": ",
                  printable(message)));
}

void Console::error(std::string_view name, std::string_view message) {
  failed_ = true;
  print(name, message);
}

void Console::warn(std::string_view name, std::string_view message) {
  if (verbosity_ >= 0) print(name, "warning: " + std::string(message));
}

void Console::detail(std::string_view name, std::string_view message) {
  if (verbosity_ > 0) print(name, message);
}

void Console::begin(std::string_view label, std::uint64_t total) {
  label_ = label;
  total_ = total;
  last_ = {};
  started_ = Clock::now();
}

void Console::show(const Progress& progress) {
  const bool downloading = progress.stage == Progress::Stage::kDownload;
  const char* const fetching =
      progress.converting ? "converting the model" : "downloading the model";
  const Clock::time_point now = Clock::now();
  if (progress.stage != last_.stage || progress.done < last_.done) {
    started_ = now;
    if (downloading && !has_bar_) detail({}, fetching);
  }
  last_ = progress;
  if (!has_bar_ || now - drawn_at_ < std::chrono::milliseconds(200)) return;
  drawn_at_ = now;

  const std::uint64_t total = downloading ? progress.total : total_;
  const double seconds = std::chrono::duration<double>(now - started_).count();
  std::string line = fmt::format("{} in {}", human_size(progress.done), clock_time(seconds));
  if (total > 0) {
    const double part =
        std::min(1.0, static_cast<double>(progress.done) / static_cast<double>(total));
    line = fmt::format("[{:<{}}] {:3.0f}% of {}, {} left",
                       std::string(static_cast<std::size_t>(part * kBarCells), '#'), kBarCells,
                       100 * part, human_size(total),
                       part > 0 ? clock_time(seconds * (1 - part) / part) : "?");
  }
  line += "  " + (downloading ? fetching : printable(label_));
  std::size_t fitting = std::min(line.size(), terminal_columns() - 1);
  while (fitting < line.size() && is_continuation(line[fitting])) --fitting;
  put(fmt::format("\r{:<{}}", line.substr(0, fitting), terminal_columns() - 1));
  bar_drawn_ = true;
}

void Console::erase_bar() {
  if (bar_drawn_) put("\r" + std::string(terminal_columns() - 1, ' ') + "\r");
  bar_drawn_ = false;
}

}  // namespace driftzip::cli
