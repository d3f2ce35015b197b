#include "engine/forward/reference_pass.hpp"

#include <gtest/gtest.h>

#include <cmath>

#include "engine/engine.hpp"
#include "engine/setups.hpp"
#include "support/product.hpp"

namespace driftzip::test {
namespace {

std::string path_of(const std::string& name) { return tiny("llama-" + name).model; }

/// The largest difference in any log-probability between the reference and an engine.
double worst_drift(const std::string& name, const LanguageModel& other,
                   const driftzip::Setup& setup, int count) {
  const ModelWeights weights(path_of(name));
  EXPECT_EQ(weights.fault, "");
  EXPECT_EQ(weights.parameters, other.parameters());
  const std::size_t vocabulary = weights.architecture.vocabulary;
  Random random(3);
  std::vector<Token> tokens(count);
  for (Token& token : tokens) token = random.below(vocabulary);
  std::vector<float> rows(count * vocabulary);
  Engine(other, setup, {.tokens = count}).evaluate({{{0, tokens, rows}}});

  ReferencePass reference(weights, 1);
  std::vector<float> expected(vocabulary);
  double worst = 0;
  for (std::size_t at = 0; at < tokens.size(); ++at) {
    reference.append(tokens[at]);
    EXPECT_TRUE(simd::softmax(reference.logits(), expected));
    for (std::size_t i = 0; i < vocabulary; ++i) {
      worst = std::max<double>(worst, std::abs(std::log(rows[at * vocabulary + i] / expected[i])));
    }
  }
  return worst;
}

double drift_from_llama_cpp(const std::string& name, const std::string& twin) {
  const driftzip::Setup plain{
      .threads = 1, .flash_attention = false, .cache_type = Precision::kF32};
  return worst_drift(name, LanguageModel(path_of(twin + "-f32"), plain), plain, 150);
}

TEST(ReferencePass, AgreesWithLlamaCppOnEveryKindOfLayer) {
  for (const std::string name : {"grouped", "untied", "biased"}) {
    EXPECT_LT(drift_from_llama_cpp(name, name), 0.001) << name;
  }
  // llama.cpp approximates GELU, with tanh and a table in F16.
  for (const std::string name : {"neox", "neox-sequential"}) {
    EXPECT_LT(drift_from_llama_cpp(name, name), 0.01) << name;
  }
  EXPECT_GT(drift_from_llama_cpp("neox", "neox-sequential"), 0.5);
}

TEST(ReferencePass, IsWhatTheFastKernelsCompute) {
  for (const std::string name : {"grouped", "untied"}) {
    // This many tokens cross a page of the KV cache, and a segment of attention.
    EXPECT_LT(worst_drift(name, LanguageModel(path_of(name), {}, true), {.threads = 1}, 600), 0.01)
        << name;
  }
}

TEST(ReferencePass, KnowsLayersThatTheFastKernelsLeaveToLlamaCpp) {
  for (const std::string name : {"biased", "neox", "neox-sequential"}) {
    EXPECT_EQ(ModelWeights(path_of(name)).fault, "") << name;
    EXPECT_FALSE(has_own_forward_pass(path_of(name), {})) << name;
  }
}

}  // namespace
}  // namespace driftzip::test
