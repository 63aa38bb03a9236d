#include "core/pareto/dominance_tree.h"

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <memory>
#include <span>
#include <utility>
#include <vector>

#include "core/pareto/dominance.h"

namespace volery::core {
namespace {

constexpr size_t kLeafSize = 16;
constexpr double kFar = std::numeric_limits<double>::infinity();

struct Entry {
  int64_t id;
  Values row;
};

}  // namespace

// Either a leaf with rows, or a branch with two children that are not empty.
class DominanceTree::Node {
 public:
  Node(size_t width, size_t axis) : width_(width), axis_(axis) { EmptyBox(); }

  void Insert(int64_t id, Values row) {
    ++size_;
    Enclose(row);
    if (leaf()) {
      Append({id, row});
      if (size_ > kLeafSize) Rebuild();
      return;
    }
    const bool low =
        row[axis_] == cut_ ? low_->size_ < high_->size_ : row[axis_] < cut_;
    Node& child = low ? *low_ : *high_;
    child.Insert(id, row);
    if (5 * child.size_ > 4 * size_ + 5 * kLeafSize) Rebuild();
  }

  bool Dominates(Values row) const {
    if (!core::Dominates(lower(), row)) return false;
    if (!leaf()) return high_->Dominates(row) || low_->Dominates(row);
    for (size_t i = 0; i < size_; ++i) {
      if (core::Dominates(Row(i), row)) return true;
    }
    return false;
  }

  void RemoveDominated(Values row, std::vector<int64_t>& ids) {
    if (!core::Dominates(row, upper())) return;
    const size_t before = ids.size();
    if (leaf()) {
      RemoveFromLeaf(row, ids);
    } else {
      low_->RemoveDominated(row, ids);
      high_->RemoveDominated(row, ids);
    }
    if (ids.size() == before) return;
    size_ -= ids.size() - before;
    Shrink();
  }

  void SharedCorners(Values row, std::span<double> corner,
                     std::vector<double>& corners) const {
    const auto meet = [&](Values other) {
      for (size_t k = 0; k < width_; ++k) {
        corner[k] = std::max(row[k], other[k]);
      }
    };
    meet(lower());
    for (size_t i = 0; i < corners.size(); i += width_) {
      if (Covers({&corners[i], width_}, corner)) return;
    }
    if (leaf()) {
      for (size_t i = 0; i < size_; ++i) {
        meet(Row(i));
        AddUncovered(corner, corners);
      }
      return;
    }
    // The row's own side has the corners that cover most of the others.
    const bool low_first = row[axis_] < cut_;
    (low_first ? low_ : high_)->SharedCorners(row, corner, corners);
    (low_first ? high_ : low_)->SharedCorners(row, corner, corners);
  }

  void Collect(std::vector<Entry>& entries) const {
    if (leaf()) {
      for (size_t i = 0; i < ids_.size(); ++i) {
        entries.push_back({ids_[i], Row(i)});
      }
    } else {
      low_->Collect(entries);
      high_->Collect(entries);
    }
  }

 private:
  bool leaf() const { return low_ == nullptr; }
  Values lower() const { return {box_.data(), width_}; }
  Values upper() const { return {box_.data() + width_, width_}; }
  Values Row(size_t i) const { return {&rows_[i * width_], width_}; }

  void EmptyBox() {
    box_.assign(2 * width_, -kFar);
    std::fill_n(box_.begin(), width_, kFar);
  }

  void Enclose(Values row) {
    for (size_t k = 0; k < width_; ++k) {
      box_[k] = std::min(box_[k], row[k]);
      box_[width_ + k] = std::max(box_[width_ + k], row[k]);
    }
  }

  void Append(const Entry& entry) {
    ids_.push_back(entry.id);
    rows_.insert(rows_.end(), entry.row.begin(), entry.row.end());
  }

  void RemoveFromLeaf(Values row, std::vector<int64_t>& ids) {
    for (size_t i = size_; i-- > 0;) {
      if (!core::Dominates(row, Row(i))) continue;
      ids.push_back(ids_[i]);
      const size_t last = ids_.size() - 1;
      if (i != last) std::ranges::copy(Row(last), &rows_[i * width_]);
      ids_[i] = ids_[last];
      ids_.pop_back();
      rows_.resize(last * width_);
    }
  }

  // Fits the node to what a removal has left of it.
  void Shrink() {
    if (!leaf() && (low_->size_ == 0 || high_->size_ == 0)) {
      const auto child = std::move(low_->size_ == 0 ? high_ : low_);
      *this = std::move(*child);
      return;
    }
    EmptyBox();
    if (leaf()) {
      for (size_t i = 0; i < size_; ++i) Enclose(Row(i));
      return;
    }
    for (const Node* child : {low_.get(), high_.get()}) {
      Enclose(child->lower());
      Enclose(child->upper());
    }
  }

  void Rebuild() {
    std::vector<Entry> entries;
    entries.reserve(size_);
    Collect(entries);
    Node balanced(width_, axis_);
    balanced.Build(entries);
    *this = std::move(balanced);
  }

  // Fills a new node. Axes take turns, which no objective's scale can upset.
  void Build(std::span<Entry> entries) {
    size_ = entries.size();
    for (const Entry& entry : entries) Enclose(entry.row);
    if (size_ <= kLeafSize) {
      ids_.reserve(kLeafSize + 1);
      rows_.reserve((kLeafSize + 1) * width_);
      for (const Entry& entry : entries) Append(entry);
      return;
    }
    for (size_t k = 0; k < width_ && lower()[axis_] == upper()[axis_]; ++k) {
      axis_ = (axis_ + 1) % width_;
    }
    const auto middle = entries.begin() + static_cast<ptrdiff_t>(size_ / 2);
    std::ranges::nth_element(entries, middle, {},
                             [&](const Entry& e) { return e.row[axis_]; });
    cut_ = middle->row[axis_];
    low_ = std::make_unique<Node>(width_, (axis_ + 1) % width_);
    high_ = std::make_unique<Node>(width_, (axis_ + 1) % width_);
    low_->Build(entries.first(size_ / 2));
    high_->Build(entries.subspan(size_ / 2));
  }

  size_t width_;
  size_t axis_;
  double cut_ = 0;
  size_t size_ = 0;
  std::vector<double> box_;  // The lower corner, then the upper.
  std::unique_ptr<Node> low_;
  std::unique_ptr<Node> high_;
  std::vector<int64_t> ids_;
  std::vector<double> rows_;
};

DominanceTree::DominanceTree(size_t objectives)
    : root_(std::make_unique<Node>(objectives, 0)) {}
DominanceTree::DominanceTree(DominanceTree&&) noexcept = default;
DominanceTree& DominanceTree::operator=(DominanceTree&&) noexcept = default;
DominanceTree::~DominanceTree() = default;

void DominanceTree::Insert(int64_t id, Values row) { root_->Insert(id, row); }

bool DominanceTree::Dominates(Values row) const {
  return root_->Dominates(row);
}

void DominanceTree::RemoveDominated(Values row, std::vector<int64_t>& ids) {
  root_->RemoveDominated(row, ids);
}

void DominanceTree::SharedCorners(Values row,
                                  std::vector<double>& corners) const {
  corners.clear();
  std::vector<double> corner(row.size());
  root_->SharedCorners(row, corner, corners);
}

std::vector<double> DominanceTree::Rows() const {
  std::vector<Entry> entries;
  root_->Collect(entries);
  std::vector<double> rows;
  for (const Entry& entry : entries) {
    rows.insert(rows.end(), entry.row.begin(), entry.row.end());
  }
  return rows;
}

}  // namespace volery::core
