import type { Agent } from '@/api';
import { count, roughly } from '@/lib/format';

export const costOf = ({ tool_count, token_estimate }: Agent) =>
  token_estimate > 0
    ? `${count(tool_count, 'tool')}, about ${roughly(token_estimate)} tokens`
    : count(tool_count, 'tool');
