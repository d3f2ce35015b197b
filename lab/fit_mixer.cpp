// Prints src/predict/network_weights.inc, fitted on the given texts.
#include <fmt/format.h>

#include <algorithm>

#include "base/hash.hpp"
#include "commands.hpp"
#include "excerpts.hpp"
#include "format/frame.hpp"
#include "network_fit.hpp"

namespace driftzip::lab {
namespace {

/// Most files are short, so an excerpt counts twice as a text of its own.
constexpr std::array kPlaces = {Place::kAlone, Place::kAlone, Place::kOpeningALane,
                                Place::kLaterInALane, Place::kAfterAMemory};

/// The likelier a candidate is to get much of the row, the likelier it is to be in the sample.
float chance_in_sample(const Candidate& candidate, float probability, std::size_t candidates) {
  const auto length = static_cast<float>(candidate.match_length);
  return std::min(
      1.0F, 4 * std::sqrt(probability) + 5 / static_cast<float>(candidates) + length * length / 10);
}

Example make_example(const Evidence& evidence, Row row, Token token, std::uint64_t seed) {
  Example example{evidence.inputs, token, row[token]};
  for (const Candidate& candidate : evidence.candidates) {
    const float probability = row[candidate.token];
    const float chance = candidate.token == token
                             ? 1
                             : chance_in_sample(candidate, probability, evidence.candidates.size());
    if (static_cast<float>(fold(seed, candidate.token) >> 40) >= chance * 0x1p24F) continue;
    example.members.push_back({candidate, powers_of(probability), 1 / chance});
  }
  example.members.shrink_to_fit();
  return example;
}

void add_examples(const Excerpt& excerpt, std::span<const TokenTraits> traits,
                  std::vector<Example>& examples) {
  std::vector<float> row(traits.size());
  Evidence evidence;
  for (const Place place : kPlaces) {
    const Surroundings surroundings(excerpt, place);
    for (std::size_t step = 0; step < excerpt.size; ++step) {
      gather_evidence(surroundings.sources(step), traits, evidence);
      excerpt.fill_row(step, row);
      examples.push_back(
          make_example(evidence, row, excerpt.text[excerpt.first + step], mix64(examples.size())));
    }
  }
}

void print_row(std::span<const float> row) {
  const std::vector<int> whole(row.begin(), row.end());
  fmt::print("{{{:5}}},\n", fmt::join(whole, ","));
}

void print_rows(std::span<const Hidden> rows) {
  fmt::print("{{{{\n");
  for (const Hidden& row : rows) print_row(row);
  fmt::print("}}}},\n");
}

void print_network(const Network& network) {
  fmt::print(
      "// Part of the format, as docs/mixing.md specifies. Made by `driftzip-lab fit-mixer`.\n");
  fmt::print("// A row for each input of the step\n");
  print_rows(network.of_step);
  fmt::print("// A row for each input of the candidate\n");
  print_rows(network.of_candidate);
  fmt::print("// The hidden units' biases\n");
  print_row(network.hidden_biases);
  fmt::print("// A row for each output\n");
  print_rows(network.of_hidden);
  fmt::print("// The outputs' biases\n");
  print_row(network.output_biases);
}

}  // namespace

void fit_mixer(const Arguments& arguments) {
  Runtime runtime(arguments.options);
  const std::vector<TokenTraits> traits =
      traits_of(runtime.models.chosen().model->vocabulary(TokenRules::kVersion2));
  std::vector<Example> examples;
  std::size_t number = 0;
  for (const std::string& path : arguments.paths) {
    for (const Text& text :
         read_texts(path, std::min<std::size_t>(arguments.most_bytes, kMaxBlockBytes))) {
      add_examples(make_excerpt(runtime, text, number++, arguments.output), traits, examples);
    }
  }
  print_network(fit_network(examples));
}

}  // namespace driftzip::lab
