#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "driftzip/options.hpp"

namespace driftzip::lab {

struct Arguments {
  Options options;
  std::vector<std::string> paths;
  std::size_t most_bytes = SIZE_MAX;  ///< Of each text.
  std::size_t most_texts = SIZE_MAX;

  double alpha = 0;
  double mismatch = 0;
  bool json = false;

  std::filesystem::path output;
  std::string quantized_model;
  bool quick = false;
};

void theory(const Arguments& arguments);
void reproduce(const Arguments& arguments);
void ideal(const Arguments& arguments);
void stages(const Arguments& arguments);
void recovery(const Arguments& arguments);
void fit_mixer(const Arguments& arguments);
void fit_context_model(const Arguments& arguments);

}  // namespace driftzip::lab
