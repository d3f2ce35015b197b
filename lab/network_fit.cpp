// AdamW on weights of the usual size, near 1. Each batch runs on those weights rounded to the
// format's whole numbers, so the fit makes up for the rounding.
#include "network_fit.hpp"

#include <algorithm>
#include <numbers>
#include <numeric>

#include "base/hash.hpp"

namespace driftzip::lab {
namespace {

constexpr int kEpochs = 6;
constexpr std::size_t kBatch = 64;
constexpr float kLearningRate = 0.015F;
constexpr float kWarmUpBatches = 100;
constexpr float kWeightDecay = 0.03F;

/// The whole numbers that stand for 1.
constexpr float kInputUnit = 16;
constexpr float kWeightUnit = 32;
constexpr float kHiddenUnit = kInputUnit * kWeightUnit;
static_assert(kHiddenUnit * kWeightUnit == Network::kOctave);

/// The weights as rows: the step's inputs, the candidate's, the hidden biases, each term's, and
/// last the output biases.
constexpr std::size_t kInputs = kStepInputs + kTokenInputs + kMatchInputs;
constexpr std::size_t kHiddenBiases = kInputs;
constexpr std::size_t kOutputs = kHiddenBiases + 1;
constexpr std::size_t kOutputBiases = kOutputs + kTerms;
using Table = std::array<Hidden, kOutputBiases + 1>;
/// Descent is faster on inputs less their means.
using Means = std::array<float, kInputs>;

void add_scaled(Hidden& sums, float factor, Hidden values) {
  for (std::size_t unit = 0; unit < kHiddenUnits; ++unit) sums[unit] += factor * values[unit];
}

Means means_of(std::span<const Example> examples) {
  std::array<double, kInputs> sums{};
  double members = 1;
  for (const Example& example : examples) {
    for (const Example::Member& member : example.members) {
      ++members;
      for (std::size_t i = 0; i < kStepInputs; ++i) sums[i] += example.inputs[i];
      for (std::size_t i = kStepInputs; i < kInputs; ++i)
        sums[i] += member.candidate.inputs[i - kStepInputs];
    }
  }
  Means means{};
  for (std::size_t i = 0; i < kInputs; ++i) means[i] = static_cast<float>(sums[i] / members);
  return means;
}

Network rounded(const Table& table, const Means& means) {
  const auto whole = [](Hidden row) {
    for (float& weight : row) {
      weight =
          std::clamp(std::round(weight * kWeightUnit), -Network::kMostWeight, Network::kMostWeight);
    }
    return row;
  };
  Network network{};
  add_scaled(network.hidden_biases, kHiddenUnit, table[kHiddenBiases]);
  for (std::size_t i = 0; i < kInputs; ++i) {
    Hidden& row = i < kStepInputs ? network.of_step[i] : network.of_candidate[i - kStepInputs];
    row = whole(table[i]);
    add_scaled(network.hidden_biases, -means[i], row);
  }
  for (float& bias : network.hidden_biases) bias = std::round(bias);
  for (std::size_t term = 0; term < kTerms; ++term) {
    network.of_hidden[term] = whole(table[kOutputs + term]);
    network.output_biases[term] = std::round(table[kOutputBiases][term] * Network::kOctave);
  }
  return network;
}

struct Activation {
  Hidden hidden;
  Terms added;
};

/// Takes the slope of the cost by one member's addition back to its own weights. Returns the slopes
/// by its hidden sums.
Hidden propagate(const Network& network, const Activation& activation, float slope,
                 Table& gradient) {
  Hidden slopes{};
  for (std::size_t term = 0; term < kTerms; ++term) {
    const float by_output = slope * activation.added[term] * std::numbers::ln2_v<float>;
    gradient[kOutputBiases][term] += by_output;
    add_scaled(gradient[kOutputs + term], by_output / kHiddenUnit, activation.hidden);
    add_scaled(slopes, by_output / kWeightUnit, network.of_hidden[term]);
  }
  for (std::size_t unit = 0; unit < kHiddenUnits; ++unit) {
    const float value = activation.hidden[unit];
    if (value == 0 || value == Network::kMostHidden) slopes[unit] = 0;
  }
  return slopes;
}

/// An example costs ln(all the row's weight / the true token's).
void add_gradient(const Network& network, const Means& means, const Example& example,
                  Table& gradient) {
  const Hidden shared = network.shared_sums(example.inputs);
  std::vector<Activation> activations;
  activations.reserve(example.members.size());
  float all = 1;
  float own = example.probability;
  for (const auto& [candidate, powers, stands_for] : example.members) {
    const Hidden hidden = network.hidden(shared, candidate);
    const Terms factors = network.factors(hidden);
    const Terms added = {factors[0] * powers[0], factors[1] * powers[1]};
    activations.push_back({hidden, added});
    all += stands_for * (added[0] + added[1]);
    if (candidate.token == example.token) own += added[0] + added[1];
  }
  Hidden shared_slopes{};
  for (std::size_t each = 0; each < activations.size(); ++each) {
    const auto& [candidate, powers, stands_for] = example.members[each];
    const float slope = stands_for / all - (candidate.token == example.token ? 1 / own : 0);
    const Hidden slopes = propagate(network, activations[each], slope, gradient);
    add_scaled(shared_slopes, 1, slopes);
    for (std::size_t i = kStepInputs; i < kInputs; ++i) {
      add_scaled(gradient[i],
                 (static_cast<float>(candidate.inputs[i - kStepInputs]) - means[i]) / kInputUnit,
                 slopes);
    }
  }
  add_scaled(gradient[kHiddenBiases], 1, shared_slopes);
  for (std::size_t i = 0; i < kStepInputs; ++i) {
    add_scaled(gradient[i], (static_cast<float>(example.inputs[i]) - means[i]) / kInputUnit,
               shared_slopes);
  }
}

class Adam {
 public:
  void step(const Table& gradient, float rate, Table& table) {
    ++steps_;
    const float known = 1 - std::pow(0.99F, steps_);
    rate *= std::min(1.0F, steps_ / kWarmUpBatches);
    for (std::size_t row = 0; row < table.size(); ++row) {
      const float decay = row == kOutputBiases ? 0 : kWeightDecay;
      for (std::size_t unit = 0; unit < kHiddenUnits; ++unit) {
        const float slope = gradient[row][unit];
        float& mean = means_[row][unit];
        float& square = squares_[row][unit];
        mean = 0.9F * mean + 0.1F * slope;
        square = 0.99F * square + 0.01F * slope * slope;
        table[row][unit] -=
            rate * (mean / (std::sqrt(square / known) + 1e-4F) + decay * table[row][unit]);
      }
    }
  }

 private:
  Table means_{};
  Table squares_{};
  float steps_ = 0;
};

Table first_table() {
  Table table{};
  std::uint64_t random = 0;
  for (Hidden& row : table) {
    for (float& weight : row)
      weight = static_cast<float>((random = fold(random, 0)) % 1024) / 2048 - 0.25F;
  }
  table[kOutputBiases] = {-4, -11};
  return table;
}

}  // namespace

Network fit_network(std::span<const Example> examples) {
  const Means means = means_of(examples);
  Table table = first_table();
  Adam adam;
  std::vector<std::size_t> order(examples.size());
  std::iota(order.begin(), order.end(), 0);
  for (int epoch = 0; epoch < kEpochs; ++epoch) {
    // Unlike std::shuffle, this gives the same order with every standard library.
    std::ranges::sort(order, {}, [&](std::size_t index) { return fold(fold(0, epoch), index); });
    for (std::size_t first = 0; first < order.size(); first += kBatch) {
      const Network network = rounded(table, means);
      Table gradient{};
      for (std::size_t i = first; i < std::min(first + kBatch, order.size()); ++i) {
        add_gradient(network, means, examples[order[i]], gradient);
      }
      const float epochs_done =
          static_cast<float>(epoch) + static_cast<float>(first) / static_cast<float>(order.size());
      adam.step(gradient, kLearningRate * (1 - epochs_done / kEpochs), table);
    }
  }
  return rounded(table, means);
}

}  // namespace driftzip::lab
