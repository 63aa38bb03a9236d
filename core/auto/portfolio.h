// A method made of methods, which it starts as its policy decides.

#ifndef VOLERY_CORE_AUTO_PORTFOLIO_H_
#define VOLERY_CORE_AUTO_PORTFOLIO_H_

#include <memory>

#include "core/algorithm.h"

namespace volery::core::portfolio {

std::unique_ptr<Method> MakePortfolio(const Setting& setting);

}  // namespace volery::core::portfolio

#endif  // VOLERY_CORE_AUTO_PORTFOLIO_H_
