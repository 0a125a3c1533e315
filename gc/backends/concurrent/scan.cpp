#include "gc/backends/concurrent/scan.h"

#include <algorithm>

#include "alloc/test_hooks.h"
#include "gc/counts/shared_count.h"
#include "gc/heap/roots.h"
#include "threads/world.h"

namespace ftgc::detail {
namespace {

constexpr std::size_t kCardWork = 8;
constexpr std::int64_t kLargestTallied = std::int64_t{1} << 28U;

}  // namespace

[[gnu::always_inline]] inline bool Scan::Mark::enter(Header* object) noexcept {
  return is_old_object(object) && (type_of(object).flags & kOpaque) == 0;
}

[[gnu::always_inline]] inline bool Scan::Mark::reach(Header* target) noexcept {
  if (!is_old_object(target)) return false;
  ScanWord word(target);
  if (!word.is_open()) return false;
  word.set(ScanWord::kSettled);
  return true;
}

[[gnu::always_inline]] inline bool Scan::Subtract::enter(
    Header* object) noexcept {  // NOLINT(*-make-member-function-const)
  if (!is_old_object(object)) return false;
  yield_point("scan.read");
  if ((type_of(object).flags & kOpaque) != 0) {
    *met_opaque = true;
    return false;
  }
  ScanWord word(object);
  word.set(ScanWord::kTallied, word.value() + std::min(total_count(object), kLargestTallied));
  return true;
}

[[gnu::always_inline]] inline bool Scan::Subtract::reach(Header* target) noexcept {
  if (!is_old_object(target)) return false;
  ScanWord word(target);
  if (word.is_open()) word.set(word.state(), word.value() - 1);
  return false;
}

bool Scan::next_card() noexcept {
  if (!cards_done_) card_ = block_map::next_card(card_, kHoldsUnfrozen);
  cards_done_ = card_ == 0;
  return !cards_done_;
}

template <class Wanted, class Visit>
std::size_t Scan::visit_next_card(Wanted wanted, Visit visit) {
  if (next_card()) for_each_in_card(card_, Space::old, wanted, visit);
  return kCardWork;
}

std::size_t Scan::clear_next_card() noexcept {
  if (next_card()) block_map::clear_scratch(card_);
  return kCardWork / 2;
}

std::size_t Scan::order_next() {
  constexpr std::size_t kSearchWork = 64;
  constexpr std::size_t kLookAhead = 96;
  std::size_t work = 0;
  while (work < kSearchWork) {
    if (candidates_.is_searching()) {
      work += candidates_.search(kSearchWork);
    } else if (search_starts_.size() < kLookAhead && !cards_done_) {
      work += visit_next_card(ScanWord::kIsCandidate, [&](Header* object) {
        prefetch_object(object);
        search_starts_.push_back(object);
      });
    } else if (!search_starts_.empty()) {
      candidates_.search_from(search_starts_.front());
      search_starts_.pop_front();
    } else {
      break;
    }
  }
  return work;
}

// Each stage reads the cards in order, and keeps its tracer fed from them.
std::size_t Scan::step() {
  const auto feed = [&](auto& tracer, auto wanted, auto visit) {
    return tracer.stacked() < 2 * tracer.kBatch && !cards_done_ ? visit_next_card(wanted, visit)
                                                                : tracer.step();
  };
  std::size_t work = 0;
  switch (stage_) {
    case Stage::clear:
      work = clear_next_card();
      if (cards_done_) {
        root_list.for_each_target([&](Header* target) {
          if (Mark::reach(target)) marker_.push(target);
        });
        stage_ = Stage::mark_roots;
        return work;
      }
      break;
    case Stage::mark_roots:
      work = marker_.step();
      break;
    case Stage::subtract:
      work =
          feed(subtracter_, ScanWord::kIsOpen, [&](Header* object) { subtracter_.push(object); });
      break;
    case Stage::mark:
      work = feed(marker_, ScanWord::kIsHeldFromOutside, [&](Header* object) {
        if (Mark::reach(object)) marker_.push(object);
      });
      break;
    case Stage::order:
      work = order_next();
      break;
    case Stage::done:
      return 0;
  }
  if (cards_done_ && marker_.done() && subtracter_.done() && search_starts_.empty() &&
      !candidates_.is_searching()) {
    stage_ = static_cast<Stage>(static_cast<int>(stage_) + 1);
    cards_done_ = false;
  }
  return work;
}

std::size_t Scan::advance(std::size_t budget) {
  std::size_t work = 0;
  do {
    work += step();
  } while (work < budget && !done() && !world.is_stopping());
  return work;
}

}  // namespace ftgc::detail
