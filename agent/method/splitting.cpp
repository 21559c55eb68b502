// Peaceman-Rachford splitting on the links, with Halpern anchoring and restarts.
//
// Each link carries, per entry, a potential p that both ends share, a flow f from this end to the other,
// and a conductance c. With C = sum of c and s = sum of (c p - f) over an agent's links:
//
//     x = argmin f_i(x) + sum over rows of cut(g(x) + s)^2 / (2 C) + sum over shared of C / 2 (D - s / C)^2
//     v = cut(g(x) + s) / C for a row, D for a shared variable;   send v to the neighbours
//     T(f, p) = (f + c (v_i - v_j), v_i + v_j - p)
//     (f, p) <- (anchor + k T) / (k + 1)                          k = 1, 2, ... since the last restart
//
// T is nonexpansive in the norm sum of (f^2 / c + c p^2), and its fixed points are the solutions.
#include <algorithm>
#include <cmath>
#include <cstdio>
#include <cstdlib>

#include "agent/method/iteration.hpp"

namespace saddlenet {
namespace {

double knob(const char* name, double fallback) {
  const char* text = std::getenv(name);
  return text ? std::atof(text) : fallback;
}
#define KNOB(name, fallback)                          \
  ([] {                                               \
    static const double value = knob(name, fallback); \
    return value;                                     \
  }())

struct Lane {
  int entry = 0;
  double flow = 0, potential = 0, conductance = 1;
  double anchor_flow = 0, anchor_potential = 0;
  double flow_step = 0, potential_step = 0;
  void archive(Archive& a) {
    a(flow, potential, conductance, anchor_flow, anchor_potential, flow_step, potential_step);
  }
};

class Splitting final : public Iteration {
 public:
  explicit Splitting(Context& context)
      : context_(context), model_(*context.model), layout_(context.layout()) {
    const int slots = context.setup.neighbours.size();
    std::vector<std::vector<int>> by_slot(slots + 1);
    for (std::size_t b = 0; b < layout_.blocks.size(); ++b) {
      const Route& route = context.setup.routes[b];
      for (int slot : route.slots) by_slot[slot].push_back(b);
      if (route.slots.empty()) by_slot[slots].push_back(b);
    }
    starts_.push_back(0);
    for (auto& blocks : by_slot) {
      for (int b : blocks)
        for (int i = 0; i < layout_.blocks[b].size; ++i) lanes_.push_back({layout_.blocks[b].first + i});
      starts_.push_back(lanes_.size());
    }
    point_ = context.starting_point();
    model_.solver().start_from(point_);
    values_ = context.starting_potentials(point_);
    total_c_.resize(layout_.size());
    offset_.resize(layout_.size());
    pulls_.resize(layout_.size() - layout_.row_count);
    stride_ = std::max(1, int(context.tally.delay() / KNOB("STRIDE", 4)));
    last_ = std::max<std::int64_t>(
        1, context.max_rounds() - context.tally.delay() * (context.commons().shared.empty() ? 1 : 2));
    for (Lane& l : lanes_) l.potential = l.anchor_potential = values_[l.entry];
  }

  double conductance_for(int entry, double q, double k) const {
    return entry < layout_.row_count ? q * q / k : k / (q * q);
  }

  void speak(std::span<Payload> outbox) override {
    if (!started_) return;
    if (!context_.fault) solve();
    for (std::size_t slot = 0; slot + 2 < starts_.size(); ++slot)
      for (int l = starts_[slot]; l < starts_[slot + 1]; ++l)
        outbox[slot].state.push_back(values_[lanes_[l].entry]);
  }

  void solve() {
    std::ranges::fill(total_c_, 0.0);
    std::ranges::fill(offset_, 0.0);
    for (const Lane& l : lanes_) {
      total_c_[l.entry] += l.conductance;
      offset_[l.entry] += l.conductance * l.potential - l.flow;
    }
    LocalSolver& solver = model_.solver();
    LocalTerms& terms = solver.terms();
    for (int e = 0; e < layout_.size(); ++e) {
      const Entry& entry = layout_.entries[e];
      if (entry.column >= 0) {
        terms.pull[entry.column] = total_c_[e];
        terms.target[entry.column] = offset_[e] / total_c_[e];
      } else if (int row = model_.solver_row(e); row >= 0) {
        terms.stiffness[row] = 1 / total_c_[e];
        terms.shift[row] = offset_[e] + entry.excess(0);
      }
    }
    const auto before = solver.newton_steps();
    if (!context_.accept(solver.solve(context_.local_tolerance()))) return;
    if (KNOB("LDEBUG", 0) > 0 &&
        (solver.error() > 1e-8 || solver.newton_steps() - before > KNOB("LDEBUG", 0)))
      fprintf(stderr, "agent %s t=%ld err %.1e steps %ld\n", context_.setup.name.c_str(), context_.exchange,
              solver.error(), solver.newton_steps() - before);
    std::vector<double> next(values_.size());
    for (int e = 0; e < layout_.size(); ++e) {
      const Entry& entry = layout_.entries[e];
      if (entry.column >= 0) {
        next[e] = solver.point()[entry.column];
        pulls_[e - layout_.row_count] = total_c_[e] * next[e] - offset_[e];
      } else if (int row = model_.solver_row(e); row >= 0) {
        next[e] = solver.force(row);
      } else {
        next[e] = (offset_[e] + entry.excess(0)) / total_c_[e];
        if (!entry.signed_price) next[e] = std::max(next[e], 0.0);
      }
    }
    if (!context_.accept_finite(next, "prices or shared variables")) return;
    values_ = next;
    std::ranges::copy(solver.point(), point_.begin());
  }

  void listen(std::span<const Payload* const> inbox) override {
    if (!started_) return;
    for (std::size_t slot = 0; slot + 1 < starts_.size(); ++slot) {
      const bool self = slot + 2 == starts_.size();
      const auto theirs =
          self ? std::span<const double>{} : context_.heard(inbox, slot, starts_[slot + 1] - starts_[slot]);
      for (int i = starts_[slot]; i < starts_[slot + 1]; ++i) {
        Lane& l = lanes_[i];
        const double own = values_[l.entry], other = self ? own : theirs[i - starts_[slot]];
        l.flow_step = l.conductance * (own - other);
        l.potential_step = (own + other) - 2 * l.potential;
      }
    }
    stepped_ = true;
  }

  bool conclude() override {
    if (context_.exchange == 1) {
      const double k = model_.cost_scale();
      Sheet sheet{{{k > 0 ? std::log(k / std::sqrt(std::max(1, layout_.size()))) : 0, k > 0 ? 1.0 : 0}, {}},
                  {}};
      for (const Block& b : layout_.blocks) {
        Figures f;
        for (int e = b.first; e < b.first + b.size; ++e) {
          const double q = model_.entry_scale(e);
          f.sums.insert(f.sums.end(), {q > 0 ? std::log(q) : 0, q > 0 ? 1.0 : 0});
        }
        sheet.parts.push_back({b.id, f});
      }
      context_.tally.open(Topic::kScale, 1, sheet);
    }
    const bool tick = stepped_ && (context_.exchange - restarted_at_) % stride_ == 1 % stride_;
    if (tick) open_steer();
    if (stepped_) {
      ++k_;
      const double w = double(k_) / (k_ + 1);
      for (Lane& l : lanes_) {
        l.flow = w * (l.flow + l.flow_step) + (1 - w) * l.anchor_flow;
        l.potential = w * (l.potential + l.potential_step) + (1 - w) * l.anchor_potential;
      }
    }
    stepped_ = false;
    if (context_.exchange > last_) return false;
    return context_.exchange == last_ || (started_ && context_.exchange % stride_ == 0);
  }

  void open_steer() {
    Sheet sheet{{{0}, {double(k_)}}, {}};
    std::vector<double> moves(2 * layout_.size());
    for (const Lane& l : lanes_) {
      sheet.head.sums[0] +=
          l.flow_step * l.flow_step / l.conductance + l.conductance * l.potential_step * l.potential_step;
      moves[2 * l.entry] += std::pow(l.flow + l.flow_step / 2 - l.anchor_flow, 2) / l.conductance;
      moves[2 * l.entry + 1] +=
          std::pow(l.potential + l.potential_step / 2 - l.anchor_potential, 2) * l.conductance;
    }
    for (const Block& b : layout_.blocks)
      sheet.parts.push_back(
          {b.id, {{moves.begin() + 2 * b.first, moves.begin() + 2 * (b.first + b.size)}, {}}});
    context_.tally.open(Topic::kSteer, context_.exchange, sheet);
  }

  Candidate candidate() const override {
    Candidate s{context_.exchange,
                started_ && context_.exchange > started_at_ ? context_.exchange : 0,
                context_.exchange >= last_,
                point_,
                values_,
                std::vector<double>(pulls_.size()),
                pulls_,
                model_.solver().error()};
    for (const Lane& l : lanes_)
      if (l.entry >= layout_.row_count) s.charges[l.entry - layout_.row_count] += l.flow;
    return s;
  }

  Sheet decide(const Ballot& total) override {
    Sheet verdict;
    if (total.topic == Topic::kScale) {
      const auto& h = total.sheet.head.sums;
      const double k = h[1] > 0 ? std::exp(h[0] / h[1]) : 1;
      for (const Part& p : total.sheet.parts) {
        Figures f;
        for (std::size_t i = 0; i < p.figures.sums.size(); i += 2) {
          const double q =
              p.figures.sums[i + 1] > 0 ? std::exp(p.figures.sums[i] / p.figures.sums[i + 1]) : 1;
          f.sums.push_back(KNOB("C0", 1) *
                           (is_shared_block(context_.commons(), p.block) ? k / (q * q) : q * q / k));
        }
        verdict.parts.push_back({p.block, f});
      }
      return verdict;
    }
    if (total.opened <= pending_) return verdict;
    const double r = std::sqrt(total.sheet.head.sums[0]);
    const double k = total.sheet.head.maxima[0];
    if (k == 0) first_r_ = last_r_ = r;
    const bool restart = k > 0 && (r < KNOB("SUFF", 0.2) * first_r_ || (r < 0.8 * first_r_ && r > last_r_) ||
                                   k > KNOB("ART", 0.2) * (total.opened - started_at_));
    last_r_ = r;
    if (!restart) return verdict;
    pending_ = total.opened + context_.tally.delay();
    double sums[2][2] = {};
    for (const Part& p : total.sheet.parts)
      for (std::size_t i = 0; i < p.figures.sums.size(); ++i)
        sums[is_shared_block(context_.commons(), p.block)][i % 2] += p.figures.sums[i];
    verdict.head.sums = {1};
    for (const Part& p : total.sheet.parts) {
      const double* g = sums[is_shared_block(context_.commons(), p.block)];
      Figures f;
      for (std::size_t i = 0; i < p.figures.sums.size(); i += 2)
        f.sums.push_back(g[0] + g[1] > 0 ? std::clamp(std::pow(g[0] / g[1], 0.25), 0.1, 10.0) : 1);
      verdict.parts.push_back({p.block, f});
    }
    if (KNOB("DEBUG", 0))
      fprintf(stderr, "t=%ld k=%g r=%.2e first=%.2e factor %.2f\n", total.opened, k, r, first_r_,
              verdict.parts.empty() ? 0 : verdict.parts[0].figures.sums[0]);
    return verdict;
  }

  void obey(const Ballot& verdict) override {
    if (verdict.topic == Topic::kSteer && verdict.sheet.head.sums.empty()) return;
    std::vector<double> factors;
    for (const Block& b : layout_.blocks)
      for (double v : verdict.sheet.sums_of(b.id, b.size)) factors.push_back(v);
    for (Lane& l : lanes_) {
      l.anchor_flow = l.flow += l.flow_step / 2;
      l.anchor_potential = l.potential += l.potential_step / 2;
      l.conductance *= factors[l.entry];
    }
    if (!started_) started_at_ = context_.exchange;
    started_ = true;
    stepped_ = false;
    k_ = 0;
    restarted_at_ = context_.exchange;
  }

  std::int64_t rounds() const override { return std::min(context_.exchange, context_.max_rounds()); }
  void describe(const Candidate&, Outcome& outcome) const override {
    outcome.rounds = rounds();
    outcome.setup_rounds = context_.exchange - rounds();
  }
  void archive(Archive& a) override {
    a(lanes_, point_, values_, pulls_, started_, k_, restarted_at_, started_at_, pending_, first_r_, last_r_);
  }

 private:
  Context& context_;
  ModelParticipant& model_;
  const Layout& layout_;
  std::vector<Lane> lanes_;
  std::vector<int> starts_;
  std::vector<double> point_, values_, total_c_, offset_, pulls_;
  bool started_ = false, stepped_ = false;
  std::int64_t k_ = 0, restarted_at_ = 0, started_at_ = 0, pending_ = 0, last_ = 0;
  int stride_;
  double first_r_ = 0, last_r_ = 0;
};

}  // namespace

std::unique_ptr<Iteration> make_splitting(Context& context) { return std::make_unique<Splitting>(context); }

}  // namespace saddlenet
