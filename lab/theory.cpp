#include <fmt/core.h>

#include <nlohmann/json.hpp>

#include "coders/bucket/bucket_theory.hpp"
#include "commands.hpp"
#include "length_check.hpp"

namespace driftzip::lab {

void theory(const Arguments& arguments) {
  constexpr std::size_t kVocabulary = 50'257;
  const BucketTheory theory = bucket_theory(arguments.alpha, arguments.mismatch);
  const LengthCheck check = check_length_formula(arguments.alpha, arguments.mismatch, kVocabulary);
  const nlohmann::ordered_json values = {{"alpha", arguments.alpha},
                                         {"mismatch", arguments.mismatch},
                                         {"c_star", theory.c_star},
                                         {"gamma_star", theory.gamma_star},
                                         {"gamma", theory.gamma},
                                         {"zeta", theory.zeta},
                                         {"entropy", theory.entropy},
                                         {"expected_bits", theory.expected_bits},
                                         {"prefix_constant", longest_prefix_excess(0x1p30)},
                                         {"discrete_entropy", check.entropy},
                                         {"discrete_expected_bits", check.discrete_formula},
                                         {"coder_bits", check.coder}};
  if (arguments.json) return fmt::print("{}\n", values.dump());
  for (const auto& [name, value] : values.items()) {
    fmt::print("{:<23} {:.5f}\n", name, value.get<double>());
  }
}

}  // namespace driftzip::lab
