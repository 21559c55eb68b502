#include "agent/method/interior/joint_part.hpp"

#include <algorithm>
#include <stdexcept>
#include <utility>

namespace saddlenet {
namespace {

/// An entry of the border, before the problem is laid out.
struct BorderEntry {
  int place = 0;
  bool owned = false;
  int entry = -1;   ///< In the layout, if the agent carries it.
  int column = -1;  ///< Of a shared variable.
  int row = -1;     ///< Otherwise: its place among the joint rows.
};

/// Whether the limit is a number that means "none". Its slack would drown all others, so the row is left out
/// of the steps. The termination test still measures it.
bool is_open(const Coupling& coupling, int row) {
  constexpr double kNoLimit = 1e20;
  return coupling.sense != Sense::kEqual &&
         (coupling.sense == Sense::kAtMost ? 1 : -1) * coupling.rhs[row] >= kNoLimit;
}

class BorderBuilder {
 public:
  explicit BorderBuilder(const Context& context) : context_(context), model_(*context.model) {}

  void add(const FrontBlock& block, bool owned, int first_place) {
    const std::vector<Block>& carried = context_.layout().blocks;
    const auto own = std::ranges::find(carried, block.block, &Block::id);
    if (own != carried.end() && own->size != block.size) {
      throw std::runtime_error("its place in the elimination tree does not fit its model");
    }
    for (int i = 0; (owned || own != carried.end()) && i < block.size; ++i) {
      BorderEntry& added = border.emplace_back(
          BorderEntry{first_place + i, owned, own == carried.end() ? -1 : own->first + i});
      if (is_shared_block(context_.public_data(), block.block)) {
        added.column = added.entry >= 0 ? context_.layout().entries[added.entry].column
                                        : model_.variable_count() + extra_columns++;
      } else {
        added.row = static_cast<int>(rows.size());
        const Coupling& coupling = context_.public_data().couplings[block.block];
        const Form excess = added.entry < 0        ? Form{}
                            : is_open(coupling, i) ? constant_form(-1)
                                                   : model_.excess_form(added.entry);
        rows.push_back({excess, owned && coupling.sense != Sense::kEqual});
      }
    }
  }

  std::vector<BorderEntry> border;
  std::vector<JointRow> rows;
  int extra_columns = 0;

 private:
  const Context& context_;
  const ModelSubproblem& model_;
};

}  // namespace

JointPart::JointPart(const Context& context) : entry_unknowns(context.layout().size(), -1) {
  const EliminationPlace& place = context.setup.elimination;
  BorderBuilder builder(context);
  std::vector<std::pair<int, int>> extents;
  for (const FrontBlock& block : place.front) {
    const bool shared = is_shared_block(context.public_data(), block.block);
    const int size = shared || context.purpose != Purpose::kAgreement ? block.size : 0;
    if (size > 0) {
      builder.add(block, block.eliminated, front.size);
    }
    front.positive.insert(front.positive.end(), block.eliminated ? size : 0, shared);
    extents.emplace_back(front.size, front.size + size);
    front.size += size;
  }
  for (const std::vector<int>& blocks : place.child_blocks) {
    std::vector<int>& places = front.child_places.emplace_back();
    for (const int block : blocks) {
      for (int entry = extents[block].first; entry < extents[block].second; ++entry) {
        places.push_back(entry);
      }
    }
  }

  const auto compiled = context.model->bind();
  if (compiled->model.variable_count() + builder.extra_columns == 0) {
    // An empty vector means "none yet" throughout the method, so a part with no unknowns would fall out of
    // step.
    builder.rows.push_back({constant_form(-1), true});
  }
  LoweredModel lowered = lower_joint_part(compiled->model, builder.rows, builder.extra_columns,
                                          context.setup.source && !context.setup.source->priced.empty());
  constraints = std::move(lowered.tagged);
  problem = std::move(lowered.problem);
  problem.shares.resize(problem.columns() + problem.rows());
  for (const BorderEntry& entry : builder.border) {
    const int unknown = entry.row < 0 ? entry.column : problem.columns() + lowered.joint_rows[entry.row].row;
    problem.shares[unknown] = entry.owned ? conic::Share::kOwned : conic::Share::kCopied;
    front.unknowns.push_back(unknown);
    front.places.push_back(entry.place);
    if (entry.entry >= 0) {
      entry_unknowns[entry.entry] = unknown;
    }
  }
  for (const LoweredLink& row : lowered.joint_rows) {
    if (row.column >= 0) {
      slacks.emplace_back(row.column, row.row);
    }
  }
  if (std::ranges::count(entry_unknowns, -1) > 0) {
    throw std::runtime_error("its place in the elimination tree leaves out a block that it carries");
  }
}

}  // namespace saddlenet
