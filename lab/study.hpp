// Runs the model over texts, once for each setup, and takes every measure from those rows.
#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "driftzip/options.hpp"
#include "tally.hpp"
#include "texts.hpp"

namespace driftzip::lab {

inline constexpr std::size_t kCurves = 50;

struct Study {
  std::string name;    ///< Of the texts.
  std::string pair;    ///< "float" or "quantized".
  Options options;     ///< The encoder's setup.
  bool drift = false;  ///< Whether a decoder's setup runs too, and with it all the experiments.
  std::vector<Text> texts;
  std::vector<Tally> results;  ///< One for each text.

  [[nodiscard]] Tally total() const;
};

/// Fills `study.results`. Each text's result is kept in `cache`, so that a later run of the same
/// program in the same setup resumes.
void run_study(Study& study, const std::filesystem::path& cache);

}  // namespace driftzip::lab
