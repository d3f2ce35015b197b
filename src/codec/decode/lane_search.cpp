// The paths form a tree, kept as one array of nodes that point to their parents. The frontier is a
// heap of the nodes that have not been extended yet. Going back never erases a node, since the heap
// may still name it: it is marked as discarded, and skipped when it comes to the top.
// docs/race.md explains the score.
#include "codec/decode/lane_search.hpp"

#include <algorithm>
#include <cassert>
#include <cmath>

#include "coders/race/gate.hpp"
#include "coders/race/rules.hpp"

namespace driftzip {
namespace {

/// The log of the chance that a decision which shows this lead here had a lead of at least the
/// margin at the encoder. The difference is drift, which is taken to have a heavy tail.
double log_chance_of_margin(double lead, double margin) {
  const double tail = std::pow(1 + std::abs(lead - margin) / margin, -4) / 2;
  return std::log(lead < margin ? tail : 1 - tail);
}

/// How much likelier a choice's leads are on the true path than on a random stream, in nats. A true
/// stream is a random one on which each decision went by the margin, so by Bayes' rule this is the
/// chance of that given the leads, over its chance given only that the token won.
double evidence(const Choice& choice, bool gate, float probability, double margin) {
  if (std::isinf(choice.lead)) return 0;
  const double first = log_chance_of_margin(choice.lead, margin) +
                       std::log(probability + (1.0 - probability) * std::exp(margin));
  if (!gate) return first;
  return first + log_chance_of_margin(choice.other_lead, margin) -
         std::log(race::gate_pass_chance(race::weight_of(probability), margin));
}

}  // namespace

LaneSearch::LaneSearch(Cursor start, double margin)
    : margin_(std::max(margin, 0.01)), nodes_{{.choice = {.next = start}}}, path_{0} {}

void LaneSearch::open(std::uint32_t node) {
  nodes_[node].open = true;
  frontier_.emplace(nodes_[node].score, node);
}

bool LaneSearch::on_path(std::uint32_t node) const {
  return nodes_[node].depth < path_.size() && path_[nodes_[node].depth] == node;
}

void LaneSearch::offer(const Choices& choices, Row row) {
  const Node parent = nodes_[path_.back()];
  for (const Choice& choice : std::span(choices.items).first(choices.count)) {
    const double score = parent.score + evidence(choice, choices.gate, row[choice.token], margin_);
    nodes_.push_back({choice, path_.back(), parent.depth + 1, static_cast<float>(score)});
    open(static_cast<std::uint32_t>(nodes_.size() - 1));
  }
}

bool LaneSearch::has_alternative() {
  while (!frontier_.empty() && nodes_[frontier_.top().second].discarded) frontier_.pop();
  return !frontier_.empty();
}

std::size_t LaneSearch::advance() {
  assert(!frontier_.empty() && !nodes_[frontier_.top().second].discarded);
  std::uint32_t node = frontier_.top().second;
  frontier_.pop();
  nodes_[node].open = false;
  std::vector<std::uint32_t> branch;
  for (; !on_path(node); node = nodes_[node].parent) branch.push_back(node);
  const std::size_t shared = nodes_[node].depth;
  path_.resize(shared + 1);
  path_.insert(path_.end(), branch.rbegin(), branch.rend());
  return shared;
}

std::vector<Choice> LaneSearch::path_to(std::uint32_t node) const {
  std::vector<Choice> choices(nodes_[node].depth);
  for (; node != 0; node = nodes_[node].parent)
    choices[nodes_[node].depth - 1] = nodes_[node].choice;
  return choices;
}

void LaneSearch::retreat(std::size_t depth) {
  path_.resize(std::min(path_.size(), depth + 1));
  for (std::uint32_t i = 0; i < nodes_.size(); ++i) {
    Node& node = nodes_[i];
    if (node.depth > depth) node.discarded = true;
    // A node that was extended has just lost its children, so it must be extended again.
    if (node.depth == depth && !node.discarded && !node.open && i != path_.back()) open(i);
  }
}

}  // namespace driftzip
